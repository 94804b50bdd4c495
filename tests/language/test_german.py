from string import Formatter

import pytest
from update_messages import german, messages_in_use

from dustledger.language.current import use_language
from dustledger.language.figures import fixed, with_uncertainty
from dustledger.language.translation import tr, trn


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def test_every_message_is_translated_with_its_placeholders_and_none_is_left_over():
    catalogue = [message for message in german() if message.id]
    assert {m.id for m in catalogue} == {m.id for m in messages_in_use() if m.id}
    for message in catalogue:
        for english, translated in zip(forms(message.id), forms(message.string), strict=True):
            assert translated, english
            assert placeholders(translated) == placeholders(english), english


def test_german_has_the_decimal_comma_and_leaves_users_text_alone():
    with use_language("de"):
        assert with_uncertainty(9.6, 0.95) == ("9,60", "0,95")
        assert tr("run {run}", run="1.5 {x}") == "Messung 1.5 {x}"
        assert [trn("{n} item", "{n} items", n) for n in (1, 2)] == ["1 Probe", "2 Proben"]
    assert fixed(1.5, 1) == "1.5"


@pytest.mark.parametrize(
    ("value", "shown"),
    [(2.675, "2.68"), (-0.004, "0.00"), (-2.675, "−2.68"), (22352.375 - 22349.7, "2.68")],
)
def test_a_half_is_rounded_away_from_zero_whatever_floats_make_of_it(value, shown):
    assert fixed(value, 2) == shown
