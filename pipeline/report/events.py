"""What could happen, in words, from one region's part of ``scenarios.nc``. A miscalibrated statement is left out."""

import xarray as xr

from pipeline.briefing.events import LATEST_ONSET, MISCALIBRATED, SIGNS, UNCHECKED
from pipeline.months import season_name, to_months
from pipeline.regions import defines_enso
from pipeline.report.tables import Table
from pipeline.report.words import chance, signed

# The peak of an event that is less likely than this rests on too few paths, and such a record is not worth a sentence.
_UNLIKELY = 0.1
_LEFT_OUT = "left out"


class Events:
    """The statements about one region."""

    def __init__(self, scenarios: xr.Dataset) -> None:
        self.file, self.init = scenarios, int(to_months(scenarios.init))
        self.chances, self.verdicts = scenarios.probability.to_series(), scenarios.verdict.to_series()
        self.present = {sign: phase for phase, sign in SIGNS.items()}.get(scenarios.present.item(), "neutral")
        self.phases = sorted(SIGNS, key=lambda phase: -self.chances[f"{phase}_event"])
        names = (
            ("La Niña", "El Niño") if defines_enso(str(scenarios.region.values)) else ("a cold spell", "a warm spell")
        )
        self.names = dict(zip(SIGNS, names, strict=True)) | {"neutral": "neutral conditions"}

    def _season(self, lead: float) -> str:
        last = int(self.file.lead[-1])
        return season_name(self.init + int(lead)) if lead <= last else f"after {season_name(self.init + last)}"

    def _seasons(self, leads: xr.DataArray) -> str:
        first, middle, last = map(self._season, leads.values)
        return middle if first == last else f"{middle} ({first} to {last})"

    def holds(self, statement: str) -> bool:
        """Tell whether a statement may be made."""
        return self.verdicts[statement] != MISCALIBRATED

    def statements(self) -> dict[str, tuple[str, str]]:
        """Return what each statement is about, and what it says now. Without a forecast there are none."""
        if self.file.present.isnull():
            return {}
        winter, onset = self._season(self.file.winter_lead.item()), self._season(LATEST_ONSET)
        rows = {"end_lead": ("First season of another phase", self._seasons(self.file.end_lead))}
        for phase in self.phases:
            name, at = self.names[phase], self.file.sel(phase=phase)
            rows[f"{phase}_event"] = (f"Chance of {name} by {onset}", "")
            if self.chances[f"{phase}_event"] >= _UNLIKELY:
                low, middle, high = (signed(each, 1) for each in at.peak.values[:: SIGNS[phase]])
                rows[f"{phase}_peak"] = ("– its peak", f"{middle} °C ({low} to {high})")
                rows[f"{phase}_peak_lead"] = ("– season of its peak", self._seasons(at.peak_lead))
            rows[f"{phase}_episode"] = ("– chance of an episode", "")
            rows[f"{phase}_record"] = (f"– chance of a record, past {signed(at.record.item(), 1)} °C", "")
        rows |= {f"{phase}_winter": (f"Chance of {name} in {winter}", "") for phase, name in self.names.items()}
        return {
            key: (label, (text or chance(self.chances[key])) if self.holds(key) else _LEFT_OUT)
            for key, (label, text) in rows.items()
        }

    def rising(self) -> str | None:
        """Name the likeliest phase whose peak is probably still to come, if there is one."""
        likely = (phase for phase in self.phases if self.chances[f"{phase}_event"] > 0.5)
        return next((phase for phase in likely if self.file.peak_lead.sel(phase=phase)[1] > 0), None)

    def sentences(self) -> list[str]:
        """Say when the present phase should end, and how the present or the coming event should peak."""
        said, parts = {key: text for key, (_, text) in self.statements().items() if text != _LEFT_OUT}, []
        phase, end = self.rising(), said.get("end_lead")
        ongoing = phase == self.present and self.file.peak_lead.sel(phase=phase)[1] < self.file.end_lead[1]
        unchecked = self.verdicts[f"{phase}_peak" if phase else "end_lead"] == UNCHECKED
        if phase:
            name = "another" if phase == self.present else self.names[phase]
            odds = f" ({said[key]} chance)" if (key := f"{phase}_event") in said else ""
            subject = self.names[phase] if ongoing else f"if {name} comes{odds}, it"
            wanted = {"at": f"{phase}_peak", "around": f"{phase}_peak_lead"}
            if peak := ", ".join(f"{word} {said[key]}" for word, key in wanted.items() if key in said):
                parts.append(f"{subject} should peak {peak.replace('(', '(80% range ', 1)}")
            if self.chances[key := f"{phase}_record"] >= _UNLIKELY and key in said:
                record, since = signed(self.file.record.sel(phase=phase).item(), 1), self.file.record.since[:4]
                doubt = " (past cases are too few to check this)" * int(
                    self.verdicts[key] == UNCHECKED and not unchecked
                )
                parts.append(f"the chance of passing {record} °C, the record since {since}, is {said[key]}{doubt}")
        if end and not (parts and self.present == "neutral"):
            subject = "it" if ongoing and len(parts) == 1 else self.names[self.present]
            # Most paths leave neutral for a season or two, even where each single season is probably neutral.
            ends = (
                "the first season that is not neutral should come"
                if self.present == "neutral"
                else f"{subject} should end"
            )
            parts.insert(len(parts) if ongoing else 0, f"{ends} {'' if end.startswith('after') else 'around '}{end}")
        if parts and unchecked:
            parts.append("the hindcast has too few events to check these figures")
        return [f"{part[0].upper()}{part[1:]}." for part in parts]

    def table(self, skill: xr.Dataset) -> Table:
        """Tabulate every statement, beside its scores in the region's part of ``skill.nc``."""
        rows = []
        for key, (label, text) in self.statements().items():
            past = skill.sel(statement=key)
            shares = (chance(past[name].item()) for name in ("statement_chance", "statement_frequency"))
            score = "too few events" if self.verdicts[key] == UNCHECKED else " / ".join(shares)
            rows.append([label, text, score, str(past.statement_events.item())])
        return Table(["", "This forecast", "Past: said / happened", "Events"], rows)
