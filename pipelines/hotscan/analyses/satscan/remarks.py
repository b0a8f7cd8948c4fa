"""Notes whose remedies are in SaTScan's words, since a parameter file has no flags."""

from hotscan.messages.notes import Notes

IN_A_FILE = {
    "--adjust-time stratified": "TimeTrendAdjustmentType=4",
    "--iterative": "IterativeScan=y",
    "--end": "EndDate",
    "--overdispersion": "`hotscan scan --overdispersion`",
}


class Remarks(Notes):
    def warn(self, message: str) -> None:
        for flag, setting in IN_A_FILE.items():
            message = message if setting in message else message.replace(flag, setting)
        super().warn(message)
