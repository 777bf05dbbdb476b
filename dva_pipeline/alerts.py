"""Telling someone that a scheduled job failed."""

import json
import logging
import os
from http.client import HTTPException
from urllib.request import Request, urlopen

log = logging.getLogger(__name__)


def send_alert(text: str) -> None:
    """Log the text, and post it as `{"text": ...}` to $DVA_ALERT_URL if that is set."""
    log.error(text)
    if not (url := os.environ.get("DVA_ALERT_URL")):
        return
    body = json.dumps({"text": text}).encode()
    try:
        urlopen(Request(url, body, {"Content-Type": "application/json"}), timeout=20).close()
    except (OSError, ValueError, HTTPException) as error:
        # The error's own text may repeat the URL, and a webhook's URL is its secret.
        log.error("The alert did not reach DVA_ALERT_URL: %s", type(error).__name__)
