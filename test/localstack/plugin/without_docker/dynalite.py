"""Puts dynalite behind LocalStack's DynamoDB, which is a proxy to an engine on a local port."""

import logging
from pathlib import Path

from localstack.services.dynamodb.server import DynamodbServer
from localstack.utils.run import ShellCommandThread
from localstack.utils.threads import TMP_THREADS

LOG = logging.getLogger(__name__)
SERVER = Path(__file__).with_name("dynalite-server.mjs")


def replace_engine() -> None:
    # LocalStack has no setting for the engine. This method would download DynamoDB Local and start it.
    DynamodbServer.do_start_thread = _start_dynalite


def _start_dynalite(server: DynamodbServer) -> ShellCommandThread:
    thread = ShellCommandThread(
        ["node", str(SERVER), str(server.port)],
        log_listener=lambda line, **_: LOG.warning(line.rstrip()),
        name="dynalite",
    )
    TMP_THREADS.append(thread)
    thread.start()
    return thread
