"""An audit of the opening: each number and date in it is worked out again, plainly, from the paths and the record.

It shares no code with the package's definition of an event. A sentence that no rule here knows is a failure.
"""

import re

import numpy as np

from pipeline.briefing.futures import scenarios_file
from pipeline.months import to_months
from pipeline.report.opening import event_paragraphs
from pipeline.report.sentences import figures_sentence
from pipeline.report.words import MONTHS

SIGNS = {"el niño": 1, "la niña": -1, "a warm spell": 1, "a cold spell": -1, "a neutral season": 0}
SIGNS |= {"a positive phase": 1, "a negative phase": -1}
GRADES = ["weak", "moderate", "strong", "very strong"]
PARTS = {
    "NAME": r"(El Niño|La Niña|[Aa] (?:warm|cold) spell|[Aa] (?:positive|negative) phase|a neutral season)",
    "PRESENT": r"[Tt]he present (?:El Niño|La Niña|warm spell|cold spell|positive phase|negative phase)",
    "SEASON": r"([A-Z][a-z]+(?: \d+)?–[A-Z][a-z]+ \d+)",
    "MONTH": r"((?:after )?[A-Z][a-z]+ \d+)",
    "ODDS": r"([<>]?\d+)%",
    "DEGREES": r"([+−]?\d+\.\d+)",
    "GRADE": r"(weak|moderate|strong|very strong)",
}
RULES = []


def rule(pattern):
    """Make a method the check of the clauses that match a pattern."""

    def register(check):
        RULES.append((re.compile(re.sub("|".join(PARTS), lambda part: PARTS[part[0]], pattern)), check))
        return check

    return register


def degrees(text):
    return float(text.replace("−", "-"))


def assert_odds(text, true):
    """Check a stated percentage against the share of the paths on which something is `true`."""
    share = 100 * np.mean(true)
    assert share <= 0.5 if text == "<1" else share >= 99.5 if text == ">99" else abs(share - int(text)) <= 0.5001, share


def assert_quantile(stated, values, level, slack=0.0):
    assert np.mean(values < stated - slack) <= level + 0.02
    assert np.mean(values <= stated + slack) >= level - 0.02


class Audit:
    """Checks the sentences about one region, given its `scenarios` and its `monthly` record."""

    def __init__(self, scenarios, monthly):
        self.init = int(to_months(scenarios.init))
        self.threshold = float(scenarios["threshold"])
        self.seen = np.convolve(monthly.values, np.ones(3) / 3, "valid")
        self.seen_years = to_months(monthly.time)[1:-1] // 12
        paths = scenarios.scenario.values
        self.paths = np.column_stack([(monthly.values[-2:].sum() + paths[:, 0]) / 3, paths]).astype(np.float32)
        self.present = int(self.phase(self.seen[-1]))
        self.length = int(np.argmax(self.phase(self.seen[::-1]) != self.present))
        self.sign = self.present  # The phase that "it" stands for.

    def phase(self, values):
        return (values >= self.threshold) * 1 - (values <= -self.threshold)

    def lead(self, text):
        """Return the lead of a season or a month in words."""
        *_, name, year = re.split("[ –]", text)
        month = 12 * int(year) + MONTHS.index(name)
        if "–" in text:
            assert text.startswith(MONTHS[(month - 2) % 12])
            return month - 1 - self.init
        assert not text.startswith("after") or month - self.init == 18
        return month - self.init + text.startswith("after")

    def events(self):
        """Walk each path lead by lead. Return the onset, peak, lead of the peak and end of the event that is meant."""
        count = len(self.paths)
        onset, peak, when, end = np.full((4, count), np.nan)
        if self.sign == self.present:
            spell = self.seen[-self.length :]
            top = np.argmax(self.sign * spell)
            onset[:], peak[:], when[:] = -self.length, spell[top], top - self.length
        for lead, values in enumerate(self.paths.T):
            inside = self.phase(values) == self.sign
            onset[np.isnan(onset) & inside & (lead <= 12)] = lead
            going = np.isfinite(onset) & np.isnan(end)
            end[going & ~inside] = lead
            higher = going & inside & ~(self.sign * values <= self.sign * peak)
            peak[higher], when[higher] = values[higher], lead
        end[np.isfinite(onset) & np.isnan(end)] = 19
        return onset, peak, when, end

    def given_event(self, column):
        values = self.events()[column]
        return values[np.isfinite(values)]

    def lasts(self, season):
        return (self.phase(self.paths[:, : self.lead(season) + 1]) == self.present).all(axis=1)

    def grade(self, peak):
        return np.digitize(np.abs(peak), [1, 1.5, 2])

    def earlier_record(self, since):
        earlier = slice(None, -self.length if self.present else None)
        return self.sign * np.nanmax(self.sign * self.seen[earlier][self.seen_years[earlier] >= int(since)])

    @rule(r"Conditions are neutral, (?:but |with )")
    def neutral(self):
        assert self.present == 0

    @rule(r"NAME is under way, with ")
    def under_way(self, name):
        assert SIGNS[name.lower()] == self.present

    @rule(r"an? ODDS chance of (?:staying so|lasting) through SEASON\.")
    def lasting(self, odds, season):
        assert_odds(odds, self.lasts(season))

    @rule(r"an? ODDS chance of ending by SEASON\.")
    def ending(self, odds, season):
        assert_odds(odds, ~self.lasts(season))

    @rule(r"(?:Then )?NAME has an? ODDS chance of (?:beginning|at least one season) by SEASON(?:\.|,)")
    def beginning(self, name, odds, season):
        self.sign = SIGNS[name.lower()]
        assert self.sign != self.present
        assert_odds(odds, self.events()[0] <= self.lead(season))

    @rule(r"and an? ODDS chance of five in a row, an episode\.")
    def episode(self, odds):
        onset, _, _, end = self.events()
        assert_odds(odds, end - onset >= 5)

    @rule(r"If NAME comes, ")
    def if_it_comes(self, name):
        self.sign = SIGNS[name.lower()]
        assert self.sign != self.present

    @rule(r"The chance that it comes and lasts five seasons in a row, an episode, is ODDS\.")
    def coming_episode(self, odds):
        self.episode(odds)

    @rule(r"It has probably passed its peak, which was GRADE\.")
    def past_peak(self, grade):
        assert self.sign == self.present
        assert np.mean(self.events()[2] < 0) >= 0.5
        assert GRADES[self.grade(np.abs(self.seen[-self.length :]).max())] == grade

    @rule(r"(?:It|PRESENT|If NAME begins within a year, it) is likeliest to peak as GRADE \(ODDS chance\)[^.]*\.")
    def strength(self, name, grade, odds):
        self.sign = SIGNS[name.lower()] if name else self.present
        grades = self.grade(self.given_event(1))
        assert GRADES[np.bincount(grades).argmax()] == grade
        assert_odds(odds, grades == GRADES.index(grade))

    @rule(r"Next northern winter, SEASON, NAME is likeliest \(ODDS chance\)(?:, but that is beyond[^.]*)?\.")
    def winter(self, season, name, odds):
        lead = self.lead(season)
        assert season.startswith("December")
        assert 3 <= lead < 15
        phases = self.phase(self.paths[:, lead])
        assert np.sum(phases == SIGNS[name.lower()]) == np.bincount(phases + 1).max()
        assert_odds(odds, phases == SIGNS[name.lower()])

    @rule(r"PRESENT began in SEASON(?:, and |\.)")
    def began(self, season):
        self.sign = self.present
        assert self.lead(season) == -self.length

    @rule(r"is an episode, with five seasons or more in a row\.")
    def is_episode(self):
        assert self.length >= 5

    @rule(r"has an? ODDS chance of lasting through SEASON, which would make it an episode\.")
    def becomes_episode(self, odds, season):
        assert self.lead(season) + 1 + self.length == 5
        assert_odds(odds, self.lasts(season))

    @rule(r"It reached DEGREES °C in SEASON, with an? ODDS chance of passing that before it ends\.")
    def reached(self, value, season, odds):
        assert abs(self.sign * degrees(value) - np.abs(self.seen[-self.length :]).max()) <= 0.0051
        assert abs(degrees(value) - self.seen[self.lead(season)]) <= 0.0051
        assert_odds(odds, self.events()[2] >= 0)

    @rule(
        r"[Ii]t should (?:peak|still be growing when the forecast stops,) at DEGREES °C "
        r"\(80% range DEGREES to DEGREES\)(?: around MONTH)?, and "
    )
    def peak(self, middle, weaker, stronger, month):
        sizes = self.sign * self.given_event(1)
        for stated, level in ((weaker, 0.1), (middle, 0.5), (stronger, 0.9)):
            assert_quantile(self.sign * degrees(stated), sizes, level, slack=0.051)
        assert_quantile(self.lead(month) if month else 18, self.given_event(2), 0.5)
        assert not month or self.lead(month) >= 0

    @rule(r"(?:It should )?end (?:around )?MONTH(?: \(MONTH to MONTH\)|, where the forecast stops)?\.")
    def end(self, middle, first, last):
        for stated, level in ((first, 0.1), (middle, 0.5), (last, 0.9)):
            if stated:
                assert_quantile(self.lead(stated), self.given_event(3), level)

    @rule(r"It has passed what was the record since (\d+), DEGREES °C\.")
    def passed(self, since, value):
        assert abs(degrees(value) - self.earlier_record(since)) <= 0.0051
        assert np.abs(self.seen[-self.length :]).max() > abs(self.earlier_record(since))

    @rule(r"The chance that it( comes and)? passes the record since (\d+), DEGREES °C, [^.]* is ODDS\.")
    def record(self, comes, since, value, odds):
        assert (self.sign != self.present) == bool(comes)
        assert abs(degrees(value) - self.earlier_record(since)) <= 0.0051
        assert_odds(odds, self.sign * self.events()[1] > self.sign * self.earlier_record(since))

    @rule(r"Past (?:statements were unreliable|events are too few)[^.]*\.")
    def caution(self):
        """It tells of the hindcast, and test_scenarios.py checks it."""

    @rule(r".{1,40}? stood (at|just short of) DEGREES °C in SEASON\.")
    def stood(self, how, value, season):
        assert (how == "at") == (self.phase(degrees(value)) == self.present)
        assert self.lead(season) == -1
        assert abs(degrees(value) - self.seen[-1]) <= 0.0051

    @rule(r"The outlook for SEASON is DEGREES °C \(80% range DEGREES to DEGREES\)\.")
    def figures(self, season, mean, low, high):
        paths = self.paths[:, self.lead(season)]
        assert abs(degrees(mean) - paths.mean()) <= 0.06
        assert_quantile(degrees(low), paths, 0.1, slack=0.051)
        assert_quantile(degrees(high), paths, 0.9, slack=0.051)

    def check(self, text):
        """Check a whole text, clause by clause. Return the names of the rules that it called on."""
        used, rest = set(), text
        while rest:
            found = [(match, check) for pattern, check in RULES if (match := pattern.match(rest))]
            assert found, f"no rule knows: {rest}"
            match, check = found[0]
            try:
                check(self, *match.groups())
            except AssertionError as error:
                raise AssertionError(f"untrue: {match[0]} In: {text}") from error
            used.add(check.__name__)
            rest = rest[match.end() :].lstrip()
        return used


def openings(hindcast, index, skill, rows):
    """Make the opening of every region from the starts in some `rows`, each on its past. Yield it with its audit."""
    for row in rows:
        past = hindcast.isel(init=slice(row + 1))
        record = index.sel(time=slice(None, past.init[-1]))
        scenarios = scenarios_file(past, record, skill, seed=0)
        for region in hindcast.region.values:
            outlook, monthly = past.isel(init=-1).sel(region=region), record.sel(region=region)
            paragraphs = event_paragraphs(scenarios, skill.sel(region=region))
            text = " ".join([*paragraphs.values(), figures_sentence(outlook, monthly)])
            yield " ".join(text.split()), Audit(scenarios.sel(region=region), monthly)
