"""This module holds the nightly checks of items, equipment, control charts and climate."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from urllib.parse import quote

from sqlalchemy import ColumnElement, select

from ..lab.bench.steps import names_of
from ..lab.equipment.calibration import all_checks
from ..lab.equipment.fitness import in_words, suspect_periods
from ..lab.findings import Observation
from ..lab.held import Held
from ..lab.logs import readings_since
from ..lab.register import ROOM, Sitting
from ..lab.view import View
from ..lab.wording import task_name
from ..language.figures import fixed
from ..language.phrases import celsius, day, listed, moment
from ..language.translation import tr
from ..methods.records import grouped
from ..models.tables import StandingRow
from .charts import control_charts_of
from .recent import weighed_within

# Older evidence raises no finding, so importing years of records causes no flood of them.
NEWS = timedelta(days=30)
_WARNING_BEFORE_EXPIRY = timedelta(days=30)


def _find_items(view: View, *conditions: ColumnElement[bool]) -> list[Held]:
    items = view.items(list(view.connection.scalars(select(StandingRow.code).where(*conditions))))
    return sorted(items, key=lambda tracked: (tracked.campaign, len(tracked.name), tracked.name))


def items_left_lying(view: View) -> Iterator[Observation]:
    """Report items whose next step is overdue, and items that nobody has touched for too long."""
    settings = view.register.settings
    max_idle, zone = timedelta(days=settings.forgotten_days), settings.zone
    waiting = _find_items(view, StandingRow.task > "")
    groups = grouped(waiting, lambda tracked: (tracked.campaign, tracked.due and tracked.due.task))
    for (campaign, task), items in groups.items():
        subject, link = f"{campaign} {task}", f"/campaigns/{quote(campaign, safe='')}"
        placeholders = {"campaign": campaign, "task": task_name(task or "bake")}
        late = {
            tracked: tracked.due.not_after
            for tracked in items
            if tracked.due and tracked.due.not_after and tracked.due.not_after < view.now
        }
        idle = {
            tracked: since + max_idle
            for tracked in items
            if (since := _last_touched(tracked)) + max_idle < view.now and tracked not in late
        }
        if late:
            message = tr(
                "Overdue since {time} in {campaign}: {items} ({task}).",
                time=moment(min(late.values()), zone),
                items=names_of(list(late)),
                **placeholders,
            )
            yield Observation("overdue", subject, message, max(late.values()), link)
        if idle:
            message = tr(
                "Untouched for over {days} days in {campaign}: {items} ({task}).",
                days=max_idle.days,
                items=names_of(list(idle)),
                **placeholders,
            )
            yield Observation("forgotten", subject, message, max(idle.values()), link)


def _last_touched(tracked: Held) -> datetime:
    """Return the time of an item's last event, or the end of its last run if that is later.

    A control that waits for its runs is therefore not reported while they go on.
    """
    ends = (run.end for run in tracked.trail.runs if run.end)
    return max([tracked.history.happenings[-1].recorded, *ends])


def keeping_ended(view: View) -> Iterator[Observation]:
    """Report the frozen items that are past their keep-until date."""
    today = view.now.astimezone(view.register.settings.zone).date().isoformat()
    expired = _find_items(view, StandingRow.slot > "", StandingRow.keep_until < today)
    for campaign, items in grouped(expired, lambda tracked: tracked.campaign).items():
        until = date.fromisoformat(max(tracked.whereabouts.keep_until or "" for tracked in items))
        message = tr(
            "Past their keep-until date in {campaign}: {items}.",
            campaign=campaign,
            items=names_of(items),
        )
        expiry = view.register.start_of(until + timedelta(days=1))
        yield Observation("keep-until", campaign, message, expiry, "/freezers")


def equipment_in_doubt(view: View) -> Iterator[Observation]:
    """Report open or recent suspect periods, and calibrations that expire soon."""
    state = view.register
    for period in suspect_periods(state, view.now):
        equipment = state.things[period.thing]
        # The climate job reports a freezer's temperature.
        if equipment.retired or (equipment.kind, period.cause) == ("freezer", "check"):
            continue
        is_recent = period.cause != "uncalibrated" and period.noticed > view.now - NEWS
        if period.until is None or is_recent:
            subject = f"{equipment.code} {period.cause} {period.event}"
            link = f"/equipment/{equipment.code}"
            yield Observation("unfit", subject, in_words(state, period), period.noticed, link)
    for code, (*_, last) in state.calibrations.items():
        equipment, subject, link = state.things[code], f"{code} {last.event}", f"/equipment/{code}"
        warned_from = state.start_of(last.until - _WARNING_BEFORE_EXPIRY)
        is_warned = not equipment.retired and warned_from <= view.now
        if is_warned and view.now < state.start_of(last.until + timedelta(days=1)):
            message = tr(
                "The calibration of {name} runs out on {date}.",
                name=equipment.name,
                date=day(last.until),
            )
            yield Observation("calibration-due", subject, message, warned_from, link)


def charts_out_of_control(view: View) -> Iterator[Observation]:
    """Report each control chart on which a recent point breaks a Westgard rule."""
    for chart in control_charts_of(view):
        flagged = [(p, rules) for p, rules in zip(chart.points, chart.broken, strict=True) if rules]
        if flagged and chart.limits and flagged[-1][0].time > view.now - NEWS:
            point, rules = flagged[-1]
            message = tr(
                "{chart}: {value} mg on {time} breaks {rules}. "
                "The centre is {centre} mg, and s is {s} mg.",
                chart=chart.title,
                value=fixed(point.value_mg, 3),
                time=moment(point.time, view.register.settings.zone),
                rules=listed(rules),
                centre=fixed(chart.limits[0], 3),
                s=fixed(chart.limits[1], 3),
            )
            yield Observation("out-of-control", chart.key, message, point.time, "/quality/charts")


def climate_out_of_range(view: View) -> Iterator[Observation]:
    """Report recent values out of range in the weighing room, and freezers that were too warm."""
    settings, since = view.register.settings, view.now - NEWS
    recent = map(view.replayed, weighed_within(view, NEWS))
    weighings = [weighing for stored in recent for weighing in stored.records.weighings]
    logged = readings_since(view, since)
    ranges = {
        "temperature_c": (settings.room_min_c, settings.room_max_c, "°C"),
        "humidity_pct": (settings.room_min_humidity_pct, settings.room_max_humidity_pct, "%"),
    }
    for column, (low, high, unit) in ranges.items():
        values = [(w.time, getattr(w, column)) for w in weighings if w.time]
        values += [(r.began, r.climate.get(column)) for r in logged.get(ROOM, ())]
        known = [(time, value) for time, value in values if time > since and value is not None]
        if outside := [(time, value) for time, value in known if not low <= value <= high]:
            time, value = max(outside)
            message = tr(
                "The weighing room was at {value} {unit} on {time}; "
                "its range is {low} to {high} {unit}.",
                value=value,
                unit=unit,
                time=moment(time, settings.zone),
                low=low,
                high=high,
            )
            yield Observation("room-climate", column, message, time)
    yield from _warm_freezers(view, since, logged)


def _warm_freezers(
    view: View, since: datetime, logged: dict[str, list[Sitting]]
) -> Iterator[Observation]:
    settings = view.register.settings
    checks = (check for check in all_checks(view) if check.weight is None)
    temperatures = [(check.time, check.thing, check.value, check.target) for check in checks]
    temperatures += [
        (reading.began, code, reading.climate["temperature_c"], settings.freezer_max_c)
        for code in logged.keys() - {ROOM}
        for reading in logged[code]
    ]
    warm = sorted(row for row in temperatures if row[0] > since and row[2] > row[3])
    for code, of_freezer in grouped(warm, lambda row: row[1]).items():
        time, _, warm_c, limit_c = of_freezer[-1]
        message = tr(
            "{name} was at {temperature} on {time}; its limit is {limit}.",
            name=view.register.things[code].name,
            temperature=celsius(warm_c),
            time=moment(time, settings.zone),
            limit=celsius(limit_c),
        )
        yield Observation("freezer-warm", code, message, time, f"/equipment/{code}")
