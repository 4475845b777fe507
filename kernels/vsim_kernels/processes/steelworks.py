"""Kevork's steelworks: blast furnaces, torpedo cars, a crane and steel furnaces."""

from statistics import NormalDist
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from vsim_kernels.processes.events import (
    EVENTS_A_CHECK,
    NEVER,
    NO_OBSERVATION,
    EventModel,
    drawn,
    least,
    pick,
    rows,
)
from vsim_kernels.random import START, Stream, exponential, normal

MELT_MEAN, MELT_SD, BLOW = 110.0, 15.0, 10.0
WEIGHT_MEAN, WEIGHT_SD, WEIGHT_LIMITS = 380.0, 50.0, (320.0, 480.0)
TORPEDO_LOAD, TRAVEL_MEAN, TORPEDO_RETURN = 300.0, 10.0, 4.0
LADLE_LOAD, TRANSFER, CRANE_TRAVEL, CHARGE, CRANE_RETURN = 100.0, 5.0, 5.0, 5.0, 2.0
REFINE_LEAST, REFINE_EXTRA = 50.0, 10.0

OUTPUTS = ("wastage", "crane_wait", "response")

_CLOCKS = ("melted", "due", "left", "refined", "crane", "paused")
_LADLES = 2  # the lane of the steel furnaces' variates


class Plant(NamedTuple):
    """Times count from the last event."""

    melted: Float[Array, "blast reps"]
    due: Float[Array, "torpedoes reps"]  # at the crane if it has cargo, and otherwise back home
    cargo: Float[Array, "torpedoes reps"]
    left: Float[Array, "torpedoes reps"]  # when it left its blast furnace
    number: Int[Array, "torpedoes reps"]
    refined: Float[Array, "steel reps"]
    crane: Float[Array, " reps"]  # when it can take iron again
    paused: Float[Array, " reps"]  # when the last transfer ended, if its torpedo has more to give
    ladle: Float[Array, " reps"]
    blows: Int[Array, " reps"]
    trips: Int[Array, " reps"]
    transfers: Int[Array, " reps"]
    ladles: Int[Array, " reps"]


class Steelworks(EventModel):
    """An event is a blast furnace's blow, or the start of a transfer from a torpedo to the ladle.

    All else that the listing schedules follows from those two. `travel` is the distribution
    function of a torpedo's time to the crane, and `output` is an index into `OUTPUTS`.
    """

    travel: Float[ArrayLike, " minutes"]
    output: Int[ArrayLike, ""]
    blast_furnaces: int = eqx.field(static=True)
    torpedoes: int = eqx.field(static=True)
    steel_furnaces: int = eqx.field(static=True)

    def open(self, stream: Stream) -> Plant:
        fleet, zero = jnp.zeros((self.torpedoes, stream.reps)), jnp.zeros(stream.reps)
        melted = _melt(stream.uniforms(rows(self.blast_furnaces), 1, START)[0])
        refined, count = jnp.zeros((self.steel_furnaces, stream.reps)), zero.astype(jnp.int32)
        return Plant(
            melted, fleet, fleet, fleet, fleet.astype(jnp.int32), refined,
            zero, zero - jnp.inf, zero, count, count, count, count,
        )  # fmt: skip

    def event(self, plant: Plant, stream: Stream) -> tuple[Plant, Array, Array]:
        melted, furnace = least(plant.melted)
        arrival = jnp.where(plant.cargo > 0, plant.due, jnp.inf)
        first = arrival.min(axis=0)
        number = jnp.where(arrival == first, plant.number, NEVER).min(axis=0)
        transfer = jnp.maximum(first, plant.crane)
        blows, now = melted < transfer, jnp.minimum(melted, transfer)
        head = (plant.cargo > 0) & (plant.number == number) & ~blows
        wait = now - jnp.maximum(first, plant.paused)

        plant = plant._replace(**{name: getattr(plant, name) - now for name in _CLOCKS})
        response = TRANSFER + TORPEDO_RETURN - pick(plant.left, head)
        blown, waste = self._blow(plant, stream, blows, furnace)
        later, emptied = self._transfer(blown, stream, ~blows, head)
        observes = lax.select_n(self.output, blows, ~blows, emptied)
        index = lax.select_n(self.output, plant.blows, plant.transfers, number)
        value = lax.select_n(self.output, waste, wait, response)
        index = jnp.where(observes, index, NO_OBSERVATION)
        return later, jnp.where(plant.trips >= NEVER - 4 * EVENTS_A_CHECK, NEVER, index), value

    def _blow(
        self, plant: Plant, stream: Stream, blows: Array, furnace: Array
    ) -> tuple[Plant, Array]:
        """Where `blows`, fill two idle torpedoes, and waste what there is no torpedo for."""
        size, melt, *journeys = stream.uniforms(plant.blows, 4)
        low, high = (NormalDist(WEIGHT_MEAN, WEIGHT_SD).cdf(limit) for limit in WEIGHT_LIMITS)
        weight = WEIGHT_MEAN + WEIGHT_SD * normal(low + (high - low) * size).astype(float)
        travel, other = (drawn(self.travel, u) for u in journeys)

        torpedo, idle = rows(self.torpedoes), (plant.cargo == 0) & (plant.due <= 0) & blows
        one = jnp.where(idle, torpedo, NEVER).min(axis=0)
        two = jnp.where(idle & (torpedo > one), torpedo, NEVER).min(axis=0)

        def loaded(first: ArrayLike, second: ArrayLike, rest: Array) -> Array:
            return jnp.where(torpedo == one, first, jnp.where(torpedo == two, second, rest))

        blowing = blows & (rows(self.blast_furnaces) == furnace)
        later = plant._replace(
            melted=jnp.where(blowing, BLOW + _melt(melt), plant.melted),
            due=loaded(BLOW + travel, BLOW + jnp.minimum(travel, other), plant.due),
            cargo=loaded(TORPEDO_LOAD, weight - TORPEDO_LOAD, plant.cargo),
            left=loaded(BLOW, BLOW, plant.left),
            number=loaded(plant.trips, plant.trips + 1, plant.number),
            blows=plant.blows + blows,
            trips=plant.trips + (one < NEVER) + (two < NEVER),
        )
        return later, jnp.where(two < NEVER, 0.0, weight - TORPEDO_LOAD * (one < NEVER))

    def _transfer(
        self, plant: Plant, stream: Stream, pours: Array, head: Array
    ) -> tuple[Plant, Array]:
        """Where `pours`, fill the ladle from the `head` torpedo, and send a full one on its way."""
        cargo, room = pick(plant.cargo, head), LADLE_LOAD - plant.ladle
        full, emptied = pours & (cargo >= room), pours & (cargo <= room)
        ready, furnace = least(plant.refined)
        charged = jnp.maximum(TRANSFER + CRANE_TRAVEL, ready) + CHARGE
        extra = REFINE_EXTRA * exponential(stream.uniforms(plant.ladles, 1, _LADLES)[0])
        charging = full & (rows(self.steel_furnaces) == furnace)
        later = plant._replace(
            due=jnp.where(head & emptied, TRANSFER + TORPEDO_RETURN, plant.due),
            cargo=jnp.where(head, jnp.maximum(cargo - room, 0.0), plant.cargo),
            refined=jnp.where(charging, charged + REFINE_LEAST + extra, plant.refined),
            crane=jnp.where(full, charged + CRANE_RETURN, jnp.where(pours, TRANSFER, plant.crane)),
            paused=jnp.where(emptied, -jnp.inf, jnp.where(pours, TRANSFER, plant.paused)),
            ladle=jnp.where(full, 0.0, plant.ladle + cargo),
            transfers=plant.transfers + pours,
            ladles=plant.ladles + full,
        )
        return later, emptied


def _melt(u: Array) -> Array:
    return jnp.maximum(MELT_MEAN + MELT_SD * normal(u).astype(float), 0.0)
