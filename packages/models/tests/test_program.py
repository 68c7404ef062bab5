"""External programs as models. Small shell scripts stand for solvers."""

import math
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift_models import BlackBox, Program
from orthosift_models._output import read_numbers
from orthosift_models._placeholders import fill

BASIS = osf.basis("mixed", inputs={"length": (0, 4), "load": (0, 4)})


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    (tmp_path / "my study").mkdir()
    monkeypatch.chdir(tmp_path / "my study")


def write(name, text, mode=0o644):
    with open(name, "wb") as file:
        file.write(text if isinstance(text, bytes) else text.encode())
    os.chmod(name, mode)


def solver(script, *arguments, **options):
    write("solver", f"#!/bin/sh\n{script}\n", 0o755)
    return Program(["./solver", *(arguments or ["{length}", "{load}"])], **options)


def run(program, x=((1.5, 2),), **options):
    with osf.Sampler(BlackBox(program, **options), BASIS) as sampler:
        return sampler(np.array(x)).tolist()


def folders():
    return [entry.path for entry in os.scandir("orthosift-runs")]


def read(*parts):
    with open(os.path.join(*parts), "rb") as file:
        return file.read()


def has_ended(pid):
    for _ in range(3000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


def test_arguments_in_and_standard_output_out():
    x = np.random.default_rng(0).random((3, 2))
    assert run(solver('echo "Solver 2.1"; echo "$2"; echo "$1"; echo 5 >&2'), x) == x[:, ::-1].tolist()
    assert folders() == []


def test_each_run_has_its_own_folder():
    x = np.random.default_rng(0).random((8, 2))
    program = solver('echo "$1 $2" >> result.txt', output_file="result.txt", keep=True)
    with ThreadPoolExecutor(4) as pool:
        assert run(program, x, executor=pool) == x.tolist()
    assert len(folders()) == 8


def test_a_template_keeps_its_other_bytes():
    write("deck.tpl", b"L\xe4nge {length}\r\n{ load: {load} } {other}\r\n")
    run(solver("echo 1", "-i", "deck.inp", template={"deck.inp": "deck.tpl"}, keep=True))
    assert read(*folders(), "deck.inp") == b"L\xe4nge 1.5\r\n{ load: 2 } {other}\r\n"


def test_a_template_named_in_the_command_is_the_filled_one():
    write("deck.txt", "{length} {load}")
    assert run(Program(["cat", "deck.txt"], template="deck.txt")) == [[1.5, 2]]


@pytest.mark.parametrize("argument", ["data.txt", "./data.txt", "data", "--mesh=data.txt", "../my study/data.txt"])
def test_files_beside_the_study_are_found(argument):
    write("data.txt", "7")
    write("data", "7")
    assert run(solver('cat "${1#--mesh=}"', argument, "{length}", "{load}")) == [[7]]


def test_copied_files_are_the_runs_own_and_an_old_result_does_not_count():
    write("mesh.dat", "7\n")
    write("out.txt", "99")
    assert run(solver("echo 8 >> mesh.dat; cat mesh.dat", files=["mesh.dat"])) == [[7, 8]]
    assert read("mesh.dat") == b"7\n"
    with pytest.raises(osf.ModelError, match=r"wrote no file out\.txt"):
        run(solver("true", files=["out.txt"], output_file="out.txt"))


def test_no_shell_sees_the_arguments():
    text = "$(touch made); `id` > * {length} {load}"
    run(solver('printf %s "$1" > got; echo 1', text, keep=True))
    assert read(*folders(), "got") == b"$(touch made); `id` > * 1.5 2"
    assert "made" not in os.listdir(*folders())


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ("echo 1; echo no licence >&2; exit 3", {}, "exited with status 3, saying 'no licence'"),
        ("echo 1; kill -KILL $$", {}, "ended by signal 9"),
        ("echo force = 1", {}, "no line of numbers alone"),
        ("echo NaN", {}, "wrote NaN"),
        ("echo 1.0 '*******'", {}, "overflowed field"),
        ("echo 3; echo '********'", {}, r"wrote \*{8}, an overflowed field"),
        ("echo force = 1,234.5", {"pattern": "force = (.*)"}, "wrote 1,234.5, which may be one number or two"),
        ("echo 1,5", {}, "may be one number or two"),
        ("echo 1 2", {"outputs": 3}, "2 numbers in place of 3"),
        ("echo 1", {"pattern": "force = (.*)"}, "does not match"),
        ("echo force = big", {"pattern": "force = (.*)"}, "found 'big'"),
    ],
)
def test_a_failed_run_keeps_its_output(script, options, cause):
    with pytest.raises(osf.ModelError, match=f"length=1.5, load=2: .*{cause}") as failure:
        run(solver(script, **options))
    (folder,) = folders()
    assert os.path.abspath(folder) in str(failure.value)
    assert read(folder, "stdout.txt")
    assert read(folder, "command.txt").endswith(b"solver' 1.5 2\n")


@pytest.mark.parametrize("given_to", ["program", "black box"])
def test_a_time_out_ends_the_program_and_its_children(given_to):
    limit = {"timeout": 1}
    program = solver("sleep 600 & echo $! > child; wait", **limit if given_to == "program" else {})
    with pytest.raises(osf.ModelError, match="time-out of 1 s"):
        run(program, **limit if given_to == "black box" else {})
    assert has_ended(int(read(*folders(), "child")))


def test_a_second_ctrl_c_ends_the_programs(monkeypatch):
    def press():
        while not os.path.exists("pid") or not read("pid"):
            time.sleep(0.01)
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr("orthosift_models._dispatch.warn", lambda _: threading.Thread(target=press).start())
    threading.Thread(target=press, daemon=True).start()
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        run(solver("echo $$ > ../../pid; sleep 60; touch ../../survived"), executor=pool)
    assert has_ended(int(read("pid")))
    assert not os.path.exists("survived")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1.0D+00 -2.5d-1\r\n", [1, -0.25]),
        ("0.1234-101", [0.1234e-101]),
        ("step 1 of 2\n***********\n.5, 6.; +7e0\n", [0.5, 6, 7]),
        ("1.5,2.5", [1.5, 2.5]),
        ("0,123.5\n1234,567.5", [0, 123.5, 1234, 567.5]),
        ("*****\nSolver\n*****\n3\n******\n* ok *\n******", [3]),
        ("3\n" + "*" * 72, [3]),
        ("2024-01-01\n-Infinity", [-math.inf]),
    ],
)
def test_numbers_as_programs_print_them(text, numbers):
    assert read_numbers(text, None, None) == numbers


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("********\n3", None),
        ("3\n  ********\n4", None),
        ("3\n********\ndone", None),
        ("3\n***** *****", None),
        ("lift:\n3\ndrag:\n********\nmoment:\n4", None),
        ("3\ndrag\n********", None),
        ("Solver\n********\n3", 2),
        ("Solver\n********", None),
    ],
)
def test_a_line_of_asterisks_in_the_place_of_a_number_is_an_overflow(text, outputs):
    with pytest.raises(osf.ModelError, match="overflowed field"):
        read_numbers(text, None, outputs)


def test_an_overflowed_field_may_touch_its_neighbour():
    np.testing.assert_equal(read_numbers("3\n 1.500********", None, None), [3, 1.5, np.nan])


@pytest.mark.parametrize("text", ["1,234.5", "-12,045,678", "1.234,5", "1,234.5E+03", "7 1,234.5"])
def test_a_separator_of_thousands_does_not_split_a_number(text):
    with pytest.raises(osf.ModelError, match="one number or two"):
        read_numbers(text, None, None)


def test_a_row_of_whole_numbers_is_several_outputs_if_that_is_clear():
    assert read_numbers("100,200,300", None, 3) == read_numbers("100,200,300", None, None, 3) == [100, 200, 300]
    assert read_numbers("1,20,300", None, None) == [1, 20, 300]
    for pattern, seen in ((re.compile("(.+)"), None), (None, 1), (None, None)):
        with pytest.raises(osf.ModelError, match="one number or two"):
            read_numbers("12,345,678", pattern, None, seen)


@pytest.mark.parametrize("formula", ["{a}^2", "{a} ** 2", "{a}.^2", "x-{a}", "-{a}", "2*{a}^(2)", "{a}.abs()"])
def test_a_minus_sign_that_would_leave_its_number_is_refused(formula):
    write("deck", f"y = {formula}")
    for program in (Program(["echo", formula], names=["a"]), Program(["true"], template="deck", names=["a"])):
        BlackBox(program).begin(osf.basis("mixed", inputs={"a": (0, 1)}))
        with pytest.raises(osf.ModelError, match=r"brackets: \(\{a\}\)"):
            BlackBox(program).begin(osf.basis("mixed", inputs={"a": (-1e-9, 1)}))
        with pytest.raises(osf.ModelError, match="brackets"):
            program([-3])
    assert not os.path.exists("orthosift-runs")


def test_a_minus_sign_is_pasted_where_it_is_safe():
    write("deck", "a = {a}\n** heading\n# {a}^2\n--a={a} out-{a}.txt x - {a} 2^{a} {a} ! note")
    program = Program(["awk", "BEGIN { print ({a})^2, 1 - {a} }"], template="deck", names=["a"], keep=True)
    assert program([-3]).tolist() == [9, 4]
    assert read(*folders(), "deck") == read("deck").replace(b"{a}", b"-3")


def test_other_runs_settle_a_doubt_also_from_the_journal():
    def sampled(*x):
        box = BlackBox(Program(["sh", "-c", "echo 1,{x0}"]), journal="j")
        with osf.Sampler(box, osf.basis("legendre", bounds=[(0, 999)])) as sampler:
            return sampler(np.array(x)[:, None]).tolist()

    with pytest.raises(osf.ModelError, match="one number or two"):
        sampled(234.5)
    assert sampled(23.5, 345.5) == [[1, 23.5], [1, 345.5]]
    assert sampled(456.5) == [[1, 456.5]]


def test_the_number_of_outputs_settles_a_doubt():
    assert read_numbers("1,234.5\n********", None, 2) == [1, 234.5]


@pytest.mark.parametrize("hard_links", [True, False])
def test_files_are_found_where_links_need_a_privilege(monkeypatch, hard_links):
    def refuse(*arguments, **options):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    os.mkdir("case")
    write("case/mesh", "8\n")
    write("data", "7\n")
    assert run(solver('cat "$1" "$2/mesh"', "data", "case", "{length}", "{load}", runs="case/runs")) == [[7, 8]]
    assert (read("data"), read("case/mesh")) == (b"7\n", b"8\n")


def test_a_pattern_takes_the_groups_of_its_last_match():
    program = solver('echo "lift 0 drag 0"; echo "lift $1 drag $2"', pattern=r"^lift (\S+) drag (\S+)$")
    assert run(program) == [[1.5, 2]]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_a_point_passes_through_text_unchanged(point):
    assert read_numbers(fill("{a.b} {a}", ["a.b", "a"], point), None, None) == point


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["echo", "{lenght}", "{load}"], r"gets \{lenght\}, which is no input. Write \{length\}"),
        (["echo", "{length:.3f}", "{load}"], r"Write \{length\}"),
        (["echo", "1"], "No input reaches the program"),
        (["./absent", "{length}", "{load}"], "cannot be started"),
        (["echo {length} {load}"], "each argument as its own string"),
    ],
)
def test_a_command_that_cannot_work_is_never_dropped(command, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        osf.Sampler(BlackBox(Program(command)), BASIS, on_nonfinite="drop")(np.ones((1, 2)))


def test_an_input_that_does_not_reach_the_program_is_named():
    with pytest.warns(osf.OrthosiftWarning, match=r"\{load\}"):
        run(Program(["echo", "{length}"]))


def test_a_program_without_a_black_box_says_what_to_do():
    with pytest.raises(osf.ModelError, match=r"Pass BlackBox\(program\)"):
        osf.approximate(Program(["echo", "{length}", "{load}"]), BASIS, 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "./solver {length}"}, "list of strings"),
        ({"command": []}, "empty"),
        ({"command": ["echo", 1]}, "string or a path"),
        ({"template": "absent.tpl"}, "There is no file"),
        ({"output_file": "../out.txt"}, "outside the run's folder"),
        ({"pattern": "("}, "no regular expression"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        Program(**{"command": ["true"]} | options)
