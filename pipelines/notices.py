"""Tells a webhook that a filing has failed, or that its monitoring has a signal."""

import http.client
import json
import os
import time
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import urlsplit

from ratewright.config.portfolio import Notice, is_web_address
from ratewright.errors import RatewrightError

WAITS = (1, 4)
"""Seconds between attempts."""
TIMEOUT = 25
CAUSE_CHARACTERS = 2000
_FAILED = "failed."
_CARD = "application/vnd.microsoft.card.adaptive"
_HOSTS = {
    ".hooks.slack.com": "slack",
    ".chat.googleapis.com": "google_chat",
    ".logic.azure.com": "teams",
    ".powerplatform.com": "teams",
}


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would turn the post into a get, and the notice would be lost without a word."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def webhook_of(notice: Notice) -> str:
    url = notice.webhook or os.environ.get(notice.webhook_variable or "", "")
    if not is_web_address(url):
        raise RatewrightError(
            f"notice.webhook_variable: {notice.webhook_variable} holds no URL. Set it, with https://."
        )
    return url


class _UnsentError(RatewrightError):
    def __init__(self, message: str, may_pass: bool = False):
        super().__init__(message)
        self.may_pass = may_pass
        """It surely did not arrive, and another attempt may."""


def send_notice(
    notice: Notice, filing: str, quarter: str | None, cause: str, run_id: str | None = None
) -> None:
    """Post a notice, and again if the webhook is down or busy."""
    for wait in WAITS:
        try:
            return _post(notice, filing, quarter, cause, run_id)
        except _UnsentError as error:
            if not error.may_pass:
                raise
        time.sleep(wait)
    return _post(notice, filing, quarter, cause, run_id)


def _post(
    notice: Notice, filing: str, quarter: str | None, cause: str, run_id: str | None, news: str = _FAILED
) -> None:
    """A webhook's URL is often its secret, so no message shows it."""
    url, shown = webhook_of(notice), cause[:CAUSE_CHARACTERS] if notice.with_cause else None
    body = _payload(notice.format or _format_of(url), filing, quarter, shown, run_id, news)
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    try:
        with urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT):
            return
    except urllib.error.HTTPError as error:
        fault, may_pass = f"it answered {error.code}", error.code >= 500 or error.code == 429
    except urllib.error.URLError as error:
        fault, may_pass = getattr(error.reason, "strerror", None) or type(error.reason).__name__, True
    except (OSError, http.client.HTTPException) as error:
        # It went out whole, and so has most likely been shown.
        raise _UnsentError(
            f"The webhook did not answer the notice about {filing} ({type(error).__name__}). It is not sent again."
        ) from None
    raise _UnsentError(
        f"The notice about {filing} did not reach the webhook: {fault}. Check [notice].", may_pass
    )


def _format_of(url: str) -> str:
    host = f".{urlsplit(url).hostname}"
    return next((name for end, name in _HOSTS.items() if host.endswith(end)), "json")


def _payload(
    form: str, filing: str, quarter: str | None, cause: str | None, run_id: str | None, news: str = _FAILED
) -> dict[str, Any]:
    text = " ".join(filter(None, ["Ratewright:", filing, quarter, news, cause]))
    if form == "teams":
        # A text run, unlike a text block, is not read as Markdown.
        block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
        card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
        return {
            "type": "message",
            "attachments": [{"contentType": _CARD, "contentUrl": None, "content": card}],
        }
    if form == "google_chat":
        # It has no escapes, and reads <...> as a link or a call to everyone.
        return {"text": text.replace("<", "‹").replace(">", "›")}
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    if form == "slack":
        return {"text": text, "mrkdwn": False}
    return {"text": text, "filing": filing, "quarter": quarter, "cause": cause, "run_id": run_id}
