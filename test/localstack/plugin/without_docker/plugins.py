"""The entry points that pyproject.toml names. Imports wait until LocalStack has set itself up."""

from localstack.runtime import hooks
from localstack.services.lambda_.invocation.plugins import RuntimeExecutorPlugin


class NodeExecutorPlugin(RuntimeExecutorPlugin):
    name = "node"

    def load(self, *args, **kwargs):
        from without_docker.node_executor import NodeExecutor

        return NodeExecutor


@hooks.on_infra_start()
def use_dynalite():
    from without_docker.dynalite import replace_engine

    replace_engine()
