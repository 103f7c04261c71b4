import ast

from rigwatch.models.alarms.kinds import KINDS, is_fault, kind_of
from rigwatch.models.diagnosis.bearings import families
from rigwatch.models.measure.sensor_health import PROBLEMS
from tests.support import ROOT


def test_no_problem_of_a_sensor_is_taken_for_a_fault_of_the_machine():
    assert {kind_of(f"sensor_{problem}").sort for problem in PROBLEMS} == {"sensor"}


def named_faults(node):
    """The texts that make a candidate or a finding, or that are assigned to `fault`."""
    match node:
        case ast.Call(ast.Name("Candidate" | "Finding"), [value, *_]):
            yield from first_texts(value)
        case ast.Call(ast.Name("shape_case"), [_, _, value, *_]):
            yield from first_texts(value)
        case ast.Assign([ast.Name("fault") | ast.Tuple([ast.Name("fault"), *_])], value):
            yield from first_texts(value)


def first_texts(node):
    match node:
        case ast.Constant(str(text)):
            yield text
        case ast.Tuple([first, *_]):
            yield from first_texts(first)
        case ast.IfExp(_, one, other):
            yield from (*first_texts(one), *first_texts(other))


def test_the_table_has_every_fault_that_can_be_diagnosed_and_no_other():
    trees = (ast.parse(path.read_text()) for path in ROOT.glob("models/diagnosis/**/*.py"))
    faults = {fault for tree in trees for node in ast.walk(tree) for fault in named_faults(node)}
    faults |= {
        text for name, text in vars(families).items() if name.isupper() and type(text) is str
    }
    assert faults == set(filter(is_fault, KINDS))
