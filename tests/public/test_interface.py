from public.interface import current, pinned


def test_nothing_promised_is_gone():
    assert sorted(pinned() - current()) == []


def test_nothing_is_promised_by_accident():
    assert sorted(current() - pinned()) == [], "if meant, run tests/public/interface.py"
