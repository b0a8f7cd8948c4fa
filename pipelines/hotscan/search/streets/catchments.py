"""The street that each recorded place stands for: halfway to the next place, or else as far as the next junction."""

import numpy as np

from hotscan.search.streets.graph import Graph
from hotscan.search.streets.topology import Chains


def _junctions(chains: Chains, along: np.ndarray, tolerance: float) -> np.ndarray:
    """The vertex at which each place lies, if a chain ends there; else -1."""
    ends = np.column_stack([chains.firsts, chains.lasts]).ravel()
    at = chains.along[ends]
    nearest = ends[np.searchsorted((at[:-1] + at[1:]) / 2, along)]
    return np.where(np.abs(chains.along[nearest] - along) <= tolerance, chains.vertex[nearest], -1)


def share_at_junctions(graph: Graph, along: np.ndarray, tolerance: float) -> float:
    """Of the places that lie so far `along` the chains."""
    return float(np.mean(_junctions(graph.chains, along, tolerance) >= 0))


def gathered_exposures(graph: Graph, along: np.ndarray, tolerance: float) -> np.ndarray:
    """Each piece's exposure, once every place has gathered its street's. A chain without a place keeps its own."""
    chains = graph.chains
    piece = graph.piece_at(along)
    junction = _junctions(chains, along, tolerance)
    piece_of_vertex = np.full(chains.vertex.max() + 1, -1)
    piece_of_vertex[junction[junction >= 0]] = piece[junction >= 0]

    # A place at a junction is a stop on every chain that ends there.
    ends = np.append(chains.firsts, chains.lasts)
    ends = ends[piece_of_vertex[chains.vertex[ends]] >= 0]
    stops = np.append(along, chains.along[ends])
    order = np.argsort(stops, kind="stable")
    stops = stops[order]
    owner = np.append(piece, piece_of_vertex[chains.vertex[ends]])[order]

    starts = chains.along[chains.firsts]
    chain = np.searchsorted(starts, stops, "right") - 1
    halfway = (stops[:-1] + stops[1:]) / 2
    goes_on = chain[:-1] == chain[1:]
    begin = np.where(np.append(False, goes_on), np.append(0, halfway), starts[chain])
    end = np.where(np.append(goes_on, False), np.append(halfway, 0), chains.along[chains.lasts][chain])
    gathered = np.interp(end, chains.along, chains.exposure) - np.interp(begin, chains.along, chains.exposure)
    is_gathered = np.isin(np.searchsorted(starts, graph.pieces.mean(axis=1)) - 1, chain)
    return graph.exposures * ~is_gathered + np.bincount(owner, gathered, len(graph.pieces))
