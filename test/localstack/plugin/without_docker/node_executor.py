"""LocalStack's executor interface, with a Node process in place of each container."""

import time

from localstack import config
from localstack.services.lambda_.invocation.executor_endpoint import StatusErrorException
from localstack.services.lambda_.invocation.lambda_models import FunctionVersion, InvocationResult
from localstack.services.lambda_.invocation.runtime_executor import (
    LambdaRuntimeException,
    RuntimeExecutor,
)

from without_docker.function_process import FunctionProcess, Reply

RUNTIME = "nodejs24.x"
LOOPBACK = "127.0.0.1"


class NodeExecutor(RuntimeExecutor):
    process: FunctionProcess | None = None

    @classmethod
    def prepare_version(cls, function_version: FunctionVersion) -> None:
        runtime = function_version.config.runtime
        if runtime != RUNTIME:
            raise LambdaRuntimeException(
                f"{function_version.id.function_name} needs {runtime}; only {RUNTIME} runs without Docker."
            )
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version: FunctionVersion) -> None:
        """LocalStack itself deletes the unzipped code, and nothing else was prepared."""

    def start(self, env_vars: dict[str, str]) -> None:
        self.env_vars = env_vars
        reply = self._start_process()
        if reply.is_error:
            raise StatusErrorException(f"The handler did not load: {reply.payload}", reply.payload.encode())

    def invoke(self, payload: dict[str, str]) -> InvocationResult:
        request_id = payload["invoke-id"]
        started = time.monotonic()
        reply = self._invoke_process(payload)
        duration_ms = (time.monotonic() - started) * 1000
        logs = (
            f"START RequestId: {request_id}\n{self.get_logs()}END RequestId: {request_id}\n"
            f"REPORT RequestId: {request_id}\tDuration: {duration_ms:.2f} ms\n"
        )
        return InvocationResult(request_id, reply.payload.encode(), reply.is_error, logs)

    def stop(self) -> None:
        if self.process:
            self.process.kill()

    def get_logs(self) -> str:
        return self.process.read_new_logs() if self.process else ""

    def get_address(self) -> str:
        return LOOPBACK

    def get_endpoint_from_executor(self) -> str:
        return LOOPBACK

    def get_runtime_endpoint(self) -> str:
        return f"http://{LOOPBACK}:{config.GATEWAY_LISTEN[0].port}"

    def _start_process(self) -> Reply:
        code_directory = self.function_version.config.code.get_unzipped_code_location()
        self.process = FunctionProcess(code_directory, self.env_vars)
        return self.process.wait_until_loaded()

    def _invoke_process(self, payload: dict[str, str]) -> Reply:
        # As on Lambda, the invocation after a crash or a timeout is a cold start.
        if not self.process.is_alive() and (reply := self._start_process()).is_error:
            return reply
        return self.process.invoke(payload, self.function_version.config.timeout)
