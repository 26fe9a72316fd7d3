"""The page that `plan --report` writes."""

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.plan import Course, FlightPlan
from .report import Plot, Report, Section, clock, line, readable, rounded, settings_section
from .scene import FlightMap, Mark, Point, Projection, Scene

SLIDER_STEPS = 200


def plan_report(name: str, plan: FlightPlan, summary: str) -> Report:
    """`summary` is what `plan` prints. The page's times count from take-off."""
    course = plan.course
    return Report(
        title=f"Plan for {readable(name)}",
        summary=summary,
        map=_map(course),
        sections=[_energy(course), _height(course), _legs(plan), settings_section(plan.settings)],
    )


def _map(course: Course) -> FlightMap:
    route, projection = course.route, Projection()

    def places(time_s: Floats) -> list[Point]:
        east_m, north_m, _ = route.position_m(time_s).tolist()
        return projection.points(map(route.frame.to_degrees, east_m, north_m)) or []

    turn_s = course.no_return[0] if course.no_return else np.inf
    turns_s = np.array([turn_s] if course.no_return else [])
    corners_s = np.union1d(route.time_s, turns_s)
    kinds = np.where(corners_s < turn_s, "planned", "stranded").tolist()
    track = [(*place, kind) for place, kind in zip(places(corners_s), kinds, strict=True)]

    steps_s = np.union1d(np.linspace(route.start_s, route.end_s, SLIDER_STEPS), turns_s)
    likely, safe = projection.outlines(course.ring)
    scenes = [
        Scene(
            time_s=time_s - route.start_s,
            position=place,
            home=track[0][:2],
            ring_likely=likely if time_s == route.start_s else None,
            ring_safe=safe if time_s == route.start_s else None,
            wind_m_s=course.wind_m_s,
            wind_from_deg=course.wind_from_deg,
            remaining_wh=max(float(np.interp(time_s, course.time_s, course.remaining_wh)), 0.0),
            return_wh=float(np.interp(time_s, course.time_s, course.return_wh)),
            turn_home_in_s=max(turn_s - time_s, 0.0) if course.no_return else None,
        )
        for time_s, place in zip(steps_s.tolist(), places(steps_s), strict=True)
    ]
    marks = [Mark(place, "stranded", f"No return after {clock(turn_s - route.start_s)}") for place in places(turns_s)]
    return FlightMap(origin=projection.origin, track=track, scenes=scenes, marks=marks, opening_s=0.0)


def _energy(course: Course) -> Section:
    left_wh, low_wh = np.maximum(course.remaining_wh, 0.0), np.maximum(course.remaining_wh_low, 0.0)
    lines = [line("Left", "forecast", left_wh, (low_wh, left_wh)), line("To get home", "limit", course.return_wh)]
    text = "The point of no return is where it would be told to turn. Shading reaches to a weak pack."
    return Section("Energy in the pack", text, Plot("Wh", rounded(course.time_s - course.route.start_s), lines))


def _height(course: Course) -> Section:
    lines = [line("Height", "measured", course.route.position_m(course.time_s)[2])]
    plot = Plot("m", rounded(course.time_s - course.route.start_s), lines)
    return Section("Height", "Above the take-off point. Terrain is not known.", plot)


def _legs(plan: FlightPlan) -> Section:
    rows = [
        (leg.to, f"{leg.distance_m:.0f} m", clock(leg.duration_s), f"{leg.energy_wh:.1f}", f"{leg.remaining_wh:.1f}")
        for leg in plan.legs
    ]
    return Section("Legs", table=[("To", "Distance", "Time", "Takes, Wh", "Leaves, Wh"), *rows])
