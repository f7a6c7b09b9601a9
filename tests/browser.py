"""Headless Chromium, steered through a pipe."""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager


def browser():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def opened(page, profile):
    """Yields what sends the page a DevTools command, and a list of the addresses that it asked for."""
    flags = (
        "--headless --no-sandbox --disable-gpu --disable-background-networking --no-first-run --remote-debugging-pipe"
    )
    command = [browser(), *flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={profile}"]
    piped = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *command]
    process, asked, session, unread = (
        subprocess.Popen(piped, stdin=subprocess.PIPE, stdout=subprocess.PIPE),
        [],
        {},
        [b""],
    )

    def send(method, **params):
        os.write(
            process.stdin.fileno(),
            json.dumps({"id": 1, "method": method, "params": params, **session}).encode() + b"\0",
        )
        while True:
            while b"\0" not in unread[0]:
                more = os.read(process.stdout.fileno(), 1 << 20)
                assert more, "Chromium has ended"
                unread[0] += more
            text, _, unread[0] = unread[0].partition(b"\0")
            if "id" in (message := json.loads(text)):
                return message["result"]
            if message["method"] == "Network.requestWillBeSent":
                asked.append(message["params"]["request"]["url"])

    try:
        target = send("Target.createTarget", url="about:blank")
        session.update(send("Target.attachToTarget", flatten=True, **target))
        send("Network.enable")
        send("Page.navigate", url=page.as_uri())
        for _ in range(300):
            if evaluate(send, "location.protocol == 'file:' && document.readyState == 'complete'"):
                break
            time.sleep(0.1)
        yield send, asked
    finally:
        process.terminate()
        process.communicate()


def evaluate(send, expression):
    return send("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")
