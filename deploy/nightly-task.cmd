@echo off
rem Run once, to have Windows' Task Scheduler run the nightly job at 05:30. hotscan is in C:\hotscan\.venv, and the config
rem beside it. It asks for your password, so that the job also runs while you are logged out.
schtasks /Create /TN "hotscan nightly" /SC DAILY /ST 05:30 /RU "%USERDOMAIN%\%USERNAME%" /RP * /TR "cmd /c C:\hotscan\.venv\Scripts\hotscan.exe nightly C:\hotscan\city.toml --quiet >> C:\hotscan\nightly.log 2>&1"
