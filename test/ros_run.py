"""Real ROS runs for tests: `with RosRun(tmp_path, "hil", scenario="hylas-hover") as run: …`."""

import fcntl
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from moonpool import topics
from moonpool.devices.links.terminal import Terminal
from moonpool.messages.codec import decode, encode
from moonpool.messages.supervision import status_report
from moonpool.reports.track import signals_in
from moonpool.ros.environment import real_time_profile
from moonpool.signals import Request

DOMAINS = range(70, 102)
PATIENCE_S = 90.0
"""For any one condition. It costs nothing unless a test fails."""


def unhurried(board="thrusters"):
    """Settings for a real-time test that is not about time-outs.

    A shared host can pause for longer than the default ones, and the stack then rightly disarms.
    """
    return {"safety.command_timeout_s": 2, f"devices.{board}.emulated_watchdog_s": 2}


@contextmanager
def own_domain():
    """A ROS domain that no other test has, on any worker."""
    for domain in DOMAINS:
        with Path(tempfile.gettempdir(), f"moonpool-{os.getuid()}-{domain}.lock").open("w") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError("every test domain is in use")


def cable(stack, one, other):
    """A null modem between two paths."""
    ends = []
    for i, path in enumerate((one, other)):
        terminal = Terminal(path, lambda data, i=i: ends[1 - i].write(data))
        ends.append(stack.enter_context(closing(terminal)))


class RosRun:
    """A launch into `folder/run`. Nothing of it outlives the `with` block, or `limit_s`.

    Give dotted keys as `**{"control.preset": "morrison-full"}`. `program` replaces
    `moonpool launch MODE`, and `environment` is added to this process's.
    """

    def __init__(self, folder, mode, *, limit_s=240, program=None, environment=None, **arguments):
        self.cwd, self.folder, self._limit_s = Path(folder), Path(folder) / "run", limit_s
        self.namespace = arguments.get("namespace", "")
        texts = {
            k: json.dumps(v) if isinstance(v, dict | list) else v for k, v in arguments.items()
        }
        self._command = [
            *(program or [sys.executable, "-m", "moonpool", "launch", mode]),
            *(f"{k}:={v}" for k, v in {"out": self.folder, **texts}.items() if v is not None),
        ]
        self.environment = {**os.environ, **(environment or {})}
        self._log = self.cwd / "launch.log"

    def __enter__(self):
        with ExitStack() as stack:
            self.domain = stack.enter_context(own_domain())
            self.environment.update(
                ROS_DOMAIN_ID=str(self.domain),
                ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
                ROS_LOG_DIR=str(self.cwd / "ros-log"),
            )
            self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # it doubles each node's start
            self.cwd.mkdir(parents=True, exist_ok=True)
            self.process = subprocess.Popen(
                self._command,
                cwd=self.cwd,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=stack.enter_context(self._log.open("w")),
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            stack.callback(self.process.wait)
            stack.callback(self._kill)
            limit = threading.Timer(self._limit_s, self._kill)
            limit.daemon = True
            limit.start()
            stack.callback(limit.cancel)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def output(self):
        """All that the launch and its nodes have printed."""
        return self._log.read_text(errors="replace")

    @property
    def summary(self):
        """`summary.json`, once the run has ended."""
        return json.loads((self.folder / "summary.json").read_text())

    def processes(self):
        """Every living process of this launch, orphans included."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                ours = os.getsid(process.pid) == self.process.pid
                found += [process] if ours and process.status() != psutil.STATUS_ZOMBIE else []
        return found

    def node(self, name):
        """The `psutil.Process` that holds a node, once there is one."""

        def find():
            for process in self.processes():
                with suppress(psutil.Error):
                    words = process.cmdline()
                    if "--ros-args" in words and name in words[: words.index("--ros-args")]:
                        return process
            return None

        return self.until(find, f"the process of {name}")

    def until(self, condition, what="a condition", patience_s=PATIENCE_S):
        """The first true value of `condition()`. Fails, with the output, if the launch ends."""
        deadline = time.monotonic() + patience_s
        while True:
            ended = self.process.poll() is not None
            if value := condition():
                return value
            assert not ended, f"the launch ended before {what}:\n{self.output}"
            assert time.monotonic() < deadline, f"gave up waiting for {what}:\n{self.output}"
            time.sleep(0.02)

    def wait(self):
        """The exit status, when the launch ends by itself."""
        return self.process.wait()

    def interrupt(self):
        """Ctrl-C, which a terminal sends to every process. Gives the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.wait()

    def moonpool(self, *arguments, **options):
        """Run another command in this run's domain."""
        return subprocess.run(
            [sys.executable, "-m", "moonpool", *map(str, arguments)],
            cwd=self.cwd,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
            **options,
        )

    def probe(self):
        """A node of the test's own, in this run's domain and namespace."""
        probe = Probe(self)
        self._stack.callback(probe.close)
        return probe

    def recorded(self, topic):
        """Each signal on a topic in the bag, with its log time in ns."""
        return [(at, heard) for at, _, heard in signals_in(self.folder / "bag", [topic])]

    def _kill(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()


class Probe:
    """An rclpy node that spins on a thread. `node` is there for anything else."""

    def __init__(self, run):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        self._run, self._context = run, rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=run.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        with patch.dict(os.environ, real_time_profile(opened=True)):  # as the manual advises
            self.node = rclpy.create_node(
                "probe",
                namespace=run.namespace or None,
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
            )
        self._heard, self._publishers, self._tags = defaultdict(list), {}, itertools.count()
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def heard(self, topic, kind=None, qos=10):
        """A list that grows: of signals, or of messages of class `kind` if that is given."""
        from moonpool.ros import transport

        if topic not in self._heard:
            keep = self._heard[topic].append
            if kind:
                self.node.create_subscription(kind, topic, keep, qos)
            else:
                carried = topics.describe(topic).signal
                transport.listen(self.node, topic, lambda data: keep(decode(carried, data)))
        return self._heard[topic]

    def next(self, topic, condition=lambda _: True):
        """The first signal from now on that meets a condition."""
        heard = self.heard(topic)
        start = len(heard)
        return self._run.until(lambda: [*filter(condition, heard[start:])], f"a `{topic}`")[0]

    def await_mode(self, mode):
        """The details of the next status in this mode."""
        return dict(status_report(self.next(topics.STATUS, lambda s: s.mode == mode)).details)

    def publish(self, topic, signal):
        """Send a signal on a topic of the table, once something listens."""
        from moonpool.ros import transport

        if topic not in self._publishers:
            self._publishers[topic] = transport.advertise(self.node, topic)
        self._run.until(self._publishers[topic].get_subscription_count, f"a listener on `{topic}`")
        self._publishers[topic].publish(encode(signal))

    def ask(self, words):
        """The supervisor's reply to a request. It is repeated until one comes."""
        replies, tag = self.heard(topics.REPLY), f"probe {next(self._tags)}"
        due = 0.0

        def answered():
            nonlocal due
            found = [reply for reply in replies if reply.tag == tag]
            if not found and time.monotonic() > due:
                self.publish(topics.REQUEST, Request(0, tag, words))
                due = time.monotonic() + 2.0
            return found

        return self._run.until(answered, f"a reply to `{words}`")[0]

    def arm(self, mode):
        """Arm as soon as that is allowed, until the thruster driver follows.

        A machine that is starved of CPU can trip a time-out at once, so this tries again.
        """

        def armed():
            self.next(topics.STATUS, lambda status: mode in status.ready)
            if not self.ask(f"arm {mode}").accepted:
                return False
            drives = [self.next(topics.DRIVE) for _ in range(3)]
            return drives[-1].state == topics.DRIVE_ARMED

        self._run.until(armed, f"arming in {mode}")

    def call(self, kind, service, request):
        """The response of a service. It is called again if that is lost in discovery."""
        client = self.node.create_client(kind, service)
        self._run.until(client.service_is_ready, f"the service `{service}`")
        calls, due = [], 0.0

        def answered():
            nonlocal due
            done = [call for call in calls if call.done()]
            if not done and time.monotonic() > due:
                calls.append(client.call_async(request))
                due = time.monotonic() + 5.0
            return done

        return self._run.until(answered, f"an answer from `{service}`")[0].result()

    def set_parameter(self, node, name, value):
        """The `SetParametersResult` of changing one parameter."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def get_parameter(self, node, name):
        """The value of one parameter."""
        from rcl_interfaces.srv import GetParameters
        from rclpy.parameter import parameter_value_to_python

        request = GetParameters.Request(names=[name])
        (value,) = self.call(GetParameters, f"{node}/get_parameters", request).values
        return parameter_value_to_python(value)

    def close(self):
        self._closing = True
        self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.2)


def alarm(status, name):
    """The text of an alarm, or nothing."""
    return next((alarm.text for alarm in status.alarms if alarm.name == name), "")
