from hypothesis import given, settings
from hypothesis import strategies as st

from harness.grid.loading.script import Vocabulary, code_lines, join_parameters, split_parameters
from harness.grid.opendss.engine import fresh_engine

PIECES = ["a", "Bc", "1.5", " ", " ", "\t", "=", ",", "!", "/", "//", *"\"'[](){}"]
lines = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)


def as_opendss_reads(line):
    """Names and values up to the first empty value, where OpenDSS stops."""
    parser = fresh_engine().Parser
    parser.CmdString(line)
    pairs = []
    while True:
        name, value = parser.NextParam(), parser.StrValue()
        if not value:
            return pairs
        pairs.append((name.lower(), value))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(lines)
def test_opendss_reads_a_rewritten_line_as_we_do(line):
    parameters = split_parameters(line)
    pairs = [(p.name, p.value) for p in parameters] + [("", "")]
    expected = pairs[: [value for _, value in pairs].index("")]
    assert as_opendss_reads(join_parameters(parameters)) == expected


def test_lines_split_as_in_opendss():
    for line in [
        "New Line.a bus1 = x.1.2, bus2=y\tr=(1 2 +) m=[1 | 2 3] ! kw=3",
        "a='b ! c' d={e // f} g=h/i// j",
        'a="b c"d=e , f',
        "a=[1 2",
        "a=1,,b=2",
    ]:
        expected = as_opendss_reads(line)
        assert [(p.name, p.value) for p in split_parameters(line)][: len(expected)] == expected
        assert as_opendss_reads(join_parameters(split_parameters(line))) == expected


def test_abbreviations_prefer_a_whole_word_and_then_the_first():
    words = Vocabulary(["More", "M", "Select", "Save"])
    spelled = [words.spell_out(word) for word in ("m", "MO", "s", "sa", "x", "")]
    assert spelled == ["m", "more", "select", "save", None, None]


def test_comments_are_left_out_and_lines_keep_their_numbers():
    text = "a\r\n/* b\rc\nd */ e\n! f\n  // g\n/* h */\n\n i"
    assert list(code_lines(text)) == [(1, "a"), (9, "i")]
