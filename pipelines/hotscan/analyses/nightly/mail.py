"""Send a night's digest by SMTP, once to each recipient."""

import hashlib
import os
import smtplib
import ssl
from contextlib import closing, suppress
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import formatdate

from hotscan.analyses.nightly.digest import Night
from hotscan.analyses.nightly.state import State
from hotscan.messages.notes import log
from hotscan.messages.secrets import redacted
from hotscan.settings.nightly import Mail

PORTS = {"starttls": 587, "tls": 465, "none": 25}
PATIENCE = 60  # seconds


def _message(mail: Mail, night: Night, key: str) -> EmailMessage:
    message = EmailMessage(policy.default.clone(refold_source="none"))
    record = night.record
    subject = " ".join(f"{record['name']}, {record['date']}: {night.headline}".split())
    # The library would decode an RFC 2047 encoded word in a name, line breaks and all. Encoded once more, it is text.
    charset = "ascii" if subject.isascii() and "=?" not in subject else "utf-8"
    message.set_raw("Subject", Header(subject, charset, header_name="Subject").encode())
    message["From"] = mail.from_
    message["To"] = ", ".join(mail.to)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = f"<{key}@{mail.from_.rpartition('@')[2]}>"
    warnings = [*record["warnings"], *(f"{text} ({', '.join(names)})" for text, names in night.warnings().items())]
    paragraphs = [*repr(night).splitlines(), *(f"Warning: {text}" for text in warnings), night.expectation]
    message.set_content(redacted("\n\n".join(paragraphs)))
    if mail.attach:
        message.add_attachment(night.page(), subtype="html", filename=f"digest-{record['date']}.html")
    return message


def send(mail: Mail, night: Night, state: State) -> str | None:
    """Returns what went wrong, if anything did. A night is mailed anew only if a failure in it was mended."""
    outcome = (
        night.record["name"],
        night.record["date"],
        sorted(scan["name"] for scan in night.scans if scan["status"] == "ok"),
    )
    key = f"{night.record['date']}.{hashlib.sha256(repr(outcome).encode()).hexdigest()[:16]}"
    waiting = sorted(set(mail.to) - state.recipients(key))
    if not waiting:
        return None
    security = mail.security or ("none" if mail.is_local else "starttls")
    user, password = (os.environ.get(f"HOTSCAN_SMTP_{name}", "") for name in ("USER", "PASSWORD"))
    if user and security == "none" and not mail.is_local:
        return 'No mail was sent, as the password would have travelled in the clear. Set security = "starttls".'
    address = (mail.host, mail.port or PORTS[security])
    context = ssl.create_default_context()
    try:
        with closing(
            smtplib.SMTP_SSL(*address, timeout=PATIENCE, context=context)
            if security == "tls"
            else smtplib.SMTP(*address, timeout=PATIENCE)
        ) as server:
            if security == "starttls":
                server.starttls(context=context)
            if user:
                server.login(user, password)
            refused = server.send_message(_message(mail, night, key), to_addrs=waiting)
            state.add_recipients(key, [recipient for recipient in waiting if recipient not in refused])
            with suppress(OSError):
                server.quit()
    except (OSError, UnicodeError) as error:
        return f"The digest of {night.record['date']} was not mailed ({error}). Check [mail]; the next run tries again."
    log.info("Mailed the digest of %s.", night.record["date"])
    return f"The server refused {', '.join(refused)}. Correct `to` in [mail]." if refused else None
