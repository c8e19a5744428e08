"""Equation 1: the indicators' combined weights within a tier, and each partner's preference."""

import logging
from typing import NamedTuple

import numpy as np

from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.model.scorecard import Scorecard
from gsc_hpc.ranking.ahp import Weights, weigh, weights_among
from gsc_hpc.ranking.consistency import report_consistency
from gsc_hpc.ranking.dea import solve_dea
from gsc_hpc.util.arrays import Floats, Ints, Mask

LOG = logging.getLogger("gsc_hpc")
LEAST_PREFERENCE = 0.01  # the worst partner on every count must still be drawn now and then
_DECIMALS = 9  # equal partners must tie, whatever the rounding on the way


class Scores(NamedTuple):
    indicators: Ints  # (indicators,) the criteria that apply to the tier
    alpha: Floats  # (indicators,) AHP weights
    beta: Floats  # (indicators,) DEA weights
    psi: Floats  # (indicators,) λα + (1 − λ)β
    efficiency: Floats  # (partners,) nan for one with no values
    preference: Floats  # (partners,)


def tier_nodes(network: Network) -> dict[str, slice]:
    """The nodes of each tier of partners that the network has."""
    edges = 0, network.first_site, network.first_dc, network.first_customer
    spans = zip(("supplier", "plant", "dc"), edges, edges[1:], strict=False)
    return {kind: slice(first, last) for kind, first, last in spans if first < last}


def checked_weights(card: Scorecard) -> Weights:
    weights = weigh(card)
    report_consistency(card, weights)
    return weights


def site_preferences(network: Network) -> Floats:
    """For each plant and DC, or nan throughout a tier that has no indicators."""
    of_node = np.full(network.first_customer, np.nan)
    if (card := network.scorecard) is not None:
        weights = checked_weights(card)
        for nodes in (slice(network.first_site, network.first_dc), slice(network.first_dc, len(of_node))):
            try:
                if scores := score_tier(card, weights, nodes, with_efficiency=False):
                    of_node[nodes] = scores.preference
            except SolverError as error:  # preference only guides, so it must not cost the user a plan
                LOG.warning("%s The search goes by the tier's own figures.", error)
    return of_node[network.first_site :]


def score_tier(
    card: Scorecard, weights: Weights, nodes: slice, with_efficiency: bool = True
) -> Scores | None:
    """None if no partner in the tier has a value."""
    given = ~np.isnan(card.values[nodes])
    rated, indicators = given.any(axis=1), np.flatnonzero(given.any(axis=0)).astype(np.int32)
    if not rated.any():
        return None
    values = card.values[nodes][rated][:, indicators]
    values = np.where(np.isnan(values), np.nanmedian(values, axis=0), values)
    is_output = np.array([card.better[indicator] == "more" for indicator in indicators])

    alpha = weights_among(card, weights.local, indicators)
    beta, efficiency = np.zeros(len(alpha)), np.full(len(given), np.nan)
    if with_efficiency or card.ahp_share < 1:
        dea = solve_dea(values, is_output)
        beta, efficiency[rated] = dea.weights, dea.efficiency
    psi = card.ahp_share * alpha + (1 - card.ahp_share) * beta
    merit = (_normalised(values, is_output) * psi).sum(axis=1)
    preference = np.full(len(given), np.median(merit))
    preference[rated] = merit
    preference = LEAST_PREFERENCE + (1 - LEAST_PREFERENCE) * preference
    return Scores(indicators, alpha, beta, psi, efficiency.round(_DECIMALS), preference.round(_DECIMALS))


def _normalised(values: Floats, is_output: Mask) -> Floats:
    """Each value on a scale from the tier's worst, 0, to its best, 1."""
    best = np.where(is_output, values.max(axis=0), values.min(axis=0))
    spread = np.ptp(values, axis=0)
    return 1 - np.abs(values - best) / np.where(spread > 0, spread, 1.0)
