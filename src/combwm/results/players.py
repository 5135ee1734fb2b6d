"""The table that says how each player of a game fared."""

from combwm.results import naming
from combwm.results.panels import Panels
from combwm.results.sheets import Sheet, SheetRow
from combwm.results.standings import player_standings
from combwm.simulation.result import Result
from combwm.simulation.statistics import interval


def _rows(game: str, result: Result) -> list[SheetRow]:
    regrets, costs = result.by_player[..., -1], result.cost_by_player.mean(axis=0)
    marks, means, halves = player_standings(regrets), regrets.mean(axis=0), interval(regrets)
    return [
        {
            "game": game,
            "player": player + 1,
            "learner": name,
            "sees": naming.player_sees(result, player),
            "regret": float(means[player]),
            "ci_low": float(means[player] - halves[player]),
            "ci_high": float(means[player] + halves[player]),
            "standing": marks[player].mark,
            "mean_cost": float(costs[player]),
        }
        for player, name in enumerate(naming.player_names(result, game))
    ]


def players_table(grid: Panels) -> Sheet:
    """Build the table `Report.players`."""
    rows: list[SheetRow] = []
    for title, panel in grid.items():
        for game, result in panel.items():
            if result.players > 1:
                rows += [{"setting": title} | row for row in _rows(game, result)]
    return Sheet(rows)
