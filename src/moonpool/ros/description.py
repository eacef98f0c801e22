"""A plan as a `launch` description, for `ros2 launch`."""

from functools import partial
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown, TimerAction
from launch_ros.actions import Node

from moonpool.config.scenario import Scenario
from moonpool.errors import RunError
from moonpool.ros.arguments import Arguments, is_override
from moonpool.ros.launcher import death, environment, wrap_up
from moonpool.ros.plan import make_plan
from moonpool.ros.planned import RESTART_DELAY_S, Plan, Verdict
from moonpool.ros.pulse import Watchdog
from moonpool.runtime.wiring import RunMode


def describe(mode: RunMode) -> Any:
    """What a launch file returns."""
    declared = [
        DeclareLaunchArgument(name, default_value="", description=field.description)
        for name, field in Arguments.model_fields.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=partial(_begin, mode))])


def _begin(mode: RunMode, context: Any) -> list[Any]:
    # A file that includes this one has arguments of its own, which are no concern here.
    given = {
        name: value
        for name, value in context.launch_configurations.items()
        if name in Arguments.model_fields
        or (name.split(".")[0] in Scenario.model_fields and is_override(name))
    }
    run = _Run(make_plan(mode, given))
    return [run.node(name, restarted=False) for name in run.plan.processes]


class _Run:
    """Follows the processes, and writes the report when the last has ended."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._alive, self._failure = plan, 0, ""
        self._watchdog = Watchdog()

    def node(self, name: str, restarted: bool) -> Any:
        plan, self._alive = self.plan, self._alive + 1
        python, *arguments = plan.program(name)
        files = [str(plan.params_file)] if plan.params_file else []
        return Node(
            executable=python,
            exec_name=name,
            arguments=arguments,
            namespace=plan.namespace or None,
            parameters=[*files, {**plan.parameters, "restarted": restarted}],
            additional_env=environment(plan, name, self._watchdog),
            output="screen",
            sigterm_timeout="15",
            on_exit=partial(self._ended, name),
        )

    def _ended(self, name: str, event: Any, context: Any) -> list[Any]:
        self._alive -= 1
        self._watchdog.release(name)
        if not context.is_shutdown:
            verdict, how = self.plan.verdict(name, event.returncode), death(name, event.returncode)
            if verdict is Verdict.RESTART:
                again = OpaqueFunction(function=lambda _: [self.node(name, restarted=True)])
                return [LogInfo(msg=how), TimerAction(period=RESTART_DELAY_S, actions=[again])]
            self._failure = self._failure or (how if verdict is Verdict.FAILED else "")
        self._watchdog.close()  # a process that is winding down does not beat
        if self._alive:
            return [] if context.is_shutdown else [Shutdown(reason=self._failure or "finished")]
        outcome = wrap_up(self.plan, self._failure)
        print(f"report: {self.plan.folder / 'report.html'}", flush=True)
        if outcome.misses:
            raise RunError("; ".join(outcome.misses))
        return []
