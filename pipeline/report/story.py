"""The opening's sentences about events. A month stands for the season that is centred on it."""

import xarray as xr

from pipeline.briefing.calibration import MISCALIBRATED, UNCHECKED
from pipeline.briefing.events import BEYOND, EPISODE, LATEST_ONSET, SIGNS
from pipeline.report.events import UNLIKELY, Events, Range
from pipeline.report.words import a_chance, capitalised, chance, month_name, season_words, signed
from pipeline.text import listed

# What a caution calls each statement. The braces take the name of its phase.
_SUBJECTS = {
    "lasting": "how long the phase lasts",
    "event": "whether {} begins",
    "onset": "when {} begins",
    "episode": "whether {} becomes an episode",
    "record": "the chance of a record for {}",
    "winter": "{} next winter",
    "strength": "the strength of {}",
    "stronger": "whether {} has peaked",
    "peak": "the peak of {}",
    "peak_lead": "when {} peaks",
    "end": "when {} ends",
}


class Story:
    """Words one region's `events`, and remembers which statements it has made, for the `caution` that ends them.

    `skilful_lead` is the last lead up to which the outlook has beaten climatology.
    """

    def __init__(self, events: Events, skilful_lead: int) -> None:
        self.events = events
        self.skilful_lead = skilful_lead
        self.made: dict[str, str] = {}

    def _note(self, what: str, phase: str | None = None) -> str:
        """Remember that a statement is made, and return its name."""
        name = f"{phase}_{what}" if phase else what
        self.made[name] = _SUBJECTS[what].format(self.events.names.get(phase or ""))
        return name

    def _chance(self, what: str, phase: str | None = None) -> float:
        return self.events.chances[self._note(what, phase)]

    def _range(self, what: str, phase: str) -> Range:
        self._note(what, phase)
        return self.events.range(what, phase)

    def _season(self, lead: float) -> str:
        return season_words(self.events.init + int(lead))

    def _when(self, leads: Range) -> str:
        """Say when something should happen, with its range."""
        last = month_name(self.events.init + BEYOND - 1)
        low, middle, high = (month_name(self.events.init + int(lead)) for lead in leads)
        if leads.middle >= BEYOND:
            return f"after {last}, where the forecast stops"
        if leads.high >= BEYOND:
            high = f"after {last}"
        return f"around {middle}" if low == high else f"around {middle} ({low} to {high})"

    def _onset(self) -> str:
        phase = self.events.next_phase
        by = self._season(self.events.number("onset_lead", phase))
        return f"{self.events.names[phase]} has {a_chance(self._chance('onset', phase))} of beginning by {by}"

    def headline(self) -> str:
        """Give the present phase, and the chance that it lasts or that another begins."""
        events = self.events
        if events.present == "neutral" and events.is_coming:
            return f"Conditions are neutral, but {self._onset()}."
        lasting = self._chance("lasting")
        season = self._season(events.number("lasting_lead"))
        if events.present == "neutral":
            return f"Conditions are neutral, with {a_chance(lasting)} of staying so through {season}."
        fate = f"{a_chance(lasting)} of lasting through" if lasting >= 0.5 else f"{a_chance(1 - lasting)} of ending by"
        text = f"{capitalised(events.names[events.present])} is under way, with {fate} {season}."
        return f"{text} Then {self._onset()}." if events.is_coming else text

    def strength(self) -> str:
        """Name the likeliest strength of the event that matters most."""
        events = self.events
        phase = events.awaited_peak or (events.present if events.has_peaked else events.next_phase)
        name = events.names[phase]
        if phase == events.present and events.has_peaked:
            return f"It has probably passed its peak, which was {events.strength_reached}."
        if phase != events.present and events.chances[f"{phase}_event"] < UNLIKELY:
            return ""
        likeliest = f"{events.likeliest_strength(phase)} ({chance(self._chance('strength', phase))} chance)"
        if phase == events.present:
            subject = f"The present {name.removeprefix('a ')}" if events.is_coming else "It"
            return f"{subject} is likeliest to peak as {likeliest} within {BEYOND - 1} months."
        return f"If {name} begins within a year, it is likeliest to peak as {likeliest}."

    def winter(self) -> str:
        """Name the likeliest phase of next winter."""
        events = self.events
        phase = max(events.names, key=lambda each: events.chances[f"{each}_winter"])
        lead = events.number("winter_lead")
        doubt = ", but that is beyond the outlook's skill" if lead > self.skilful_lead else ""
        likeliest = f"{events.names[phase]} is likeliest ({chance(self._chance('winter', phase))} chance)"
        return f"Next northern winter, {self._season(lead)}, {likeliest}{doubt}."

    def _peak(self, phase: str) -> str:
        low, middle, high = (signed(each, 1) for each in self._range("peak", phase)[:: SIGNS[phase]])
        leads = self._range("peak_lead", phase)
        size = f"{middle} °C (80% range {low} to {high})"
        if leads.middle == BEYOND - 1:
            return f"still be growing when the forecast stops, at {size}"
        return f"peak at {size} around {month_name(self.events.init + int(leads.middle))}"

    def _record(self, phase: str) -> list[str]:
        """Say that the record has been passed, or give the chance of that if it is worth a sentence."""
        events = self.events
        record = f"the record since {events.record_since}, {signed(events.number('record', phase))} °C"
        if phase == events.present and events.is_record:
            return [f"It has passed what was {record}."]
        if events.chances[f"{phase}_record"] < UNLIKELY:
            return []
        odds = chance(self._chance("record", phase))
        subject = "it" if phase == events.present else "it comes and"
        return [f"The chance that {subject} passes {record}, within {BEYOND - 1} months is {odds}."]

    def _under_way(self) -> list[str]:
        """Describe the event that is under way."""
        events = self.events
        phase = events.present
        began = events.number("began")
        start = f"The present {events.names[phase].removeprefix('a ')} began in {self._season(began)}"
        if events.is_own_index:
            parts = [f"{start}."]
        elif events.is_episode:
            parts = [f"{start}, and is an episode, with five seasons or more in a row."]
        else:
            fifth = self._season(began + EPISODE - 1)
            odds = a_chance(self._chance("episode", phase))
            parts = [f"{start}, and has {odds} of lasting through {fifth}, which would make it an episode."]
        end = self._when(self._range("end", phase))
        if events.has_peaked:
            reached = f"{signed(events.number('reached'))} °C in {self._season(events.number('reached_lead'))}"
            odds = a_chance(self._chance("stronger", phase))
            parts.append(f"It reached {reached}, with {odds} of passing that before it ends. It should end {end}.")
        else:
            parts.append(f"It should {self._peak(phase)}, and end {end}.")
        return parts + self._record(phase)

    def _odds_of_a_season(self, phase: str) -> str:
        """Give the chance of an event that is not expected. An own index has no episodes."""
        events = self.events
        name = capitalised(events.names[phase])
        odds = a_chance(self._chance("event", phase))
        begins = f"{name} has {odds} of at least one season by {self._season(LATEST_ONSET)}"
        if events.is_own_index:
            return f"{begins}."
        return f"{begins}, and {a_chance(self._chance('episode', phase))} of five in a row, an episode."

    def _possible(self) -> list[str]:
        """Describe the likelier of the events that have not begun."""
        events = self.events
        phase = events.next_phase
        if not events.is_coming:
            return [self._odds_of_a_season(phase)]
        name = events.names[phase]
        end = self._when(self._range("end", phase))
        parts = [f"If {name} comes, it should {self._peak(phase)}, and end {end}."]
        if not events.is_own_index:
            odds = chance(self._chance("episode", phase))
            parts.append(f"The chance that it comes and lasts five seasons in a row, an episode, is {odds}.")
        return parts + self._record(phase)

    def course(self) -> str:
        """Give the onset, peak and end of the event that is under way, and of one that is coming."""
        parts = [] if self.events.present == "neutral" else self._under_way()
        if not parts or self.events.is_coming:
            parts += self._possible()
        return " ".join(parts)

    def caution(self, skill: xr.Dataset) -> str:
        """Say which of the statements made so far the region's `skill` found unreliable, or could not check."""
        verdicts = self.events.verdicts
        wrong = []
        for name in (name for name in self.made if verdicts[name] == MISCALIBRATED):
            past = skill.sel(statement=name)
            said = chance(float(past.statement_chance))
            happened = chance(float(past.statement_frequency))
            wrong.append(f"{self.made[name]} ({said} said, {happened} happened)")
        unchecked = [subject for name, subject in self.made.items() if verdicts[name] == UNCHECKED]
        parts = [f"Past statements were unreliable on {listed(wrong)}."] if wrong else []
        if len(unchecked) > 1:
            share = "these figures" if len(unchecked) == len(self.made) else "some of these figures"
            parts.append(f"Past events are too few to check {share}.")
        elif unchecked:
            parts.append(f"Past events are too few to check {unchecked[0]}.")
        return " ".join(parts)
