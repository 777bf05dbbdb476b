"""Telling someone that a scheduled job failed."""

import json
import logging
import os
import time
from contextlib import suppress
from hashlib import sha256
from http.client import HTTPException
from pathlib import Path
from urllib.request import Request, urlopen

log = logging.getLogger(__name__)

# A refused file fails every poll of the inbox, and one message about it is enough.
QUIET_SECONDS = 6 * 3600


def send_alert(failure: str, run: str, sent_folder: Path) -> None:
    """Log a failure, and post it to $DVA_ALERT_URL unless the same one was posted lately."""
    text = f"{failure}\nRun: {run}"
    log.error(text)
    url = os.environ.get("DVA_ALERT_URL")
    receipt = sent_folder / sha256(failure.encode()).hexdigest()
    with suppress(OSError):
        if time.time() - receipt.stat().st_mtime < QUIET_SECONDS:
            return
    if url and _post(url, text):
        with suppress(OSError):
            sent_folder.mkdir(exist_ok=True)
            receipt.touch()


def _post(url: str, text: str) -> bool:
    body = json.dumps({"text": text}).encode()
    try:
        urlopen(Request(url, body, {"Content-Type": "application/json"}), timeout=20).close()
    except (OSError, ValueError, HTTPException) as error:
        # The error's own text may repeat the URL, and a webhook's URL is its secret.
        log.error("The alert did not reach DVA_ALERT_URL: %s", type(error).__name__)
        return False
    return True
