"""The rules of ADP-CG, numbered as in its design note. They see no matrix and read no clock.

The solver reports each event, with the time that it took, and asks what to do next.
"""

from dataclasses import dataclass
from enum import Enum

from hslcompat._base.pickles import pin
from hslcompat.adpcg._options import AdaptiveOptions


class Status(Enum):
    """How a solve ended (definition 6). Pickles hold these values, so they cannot be reworded."""

    SUCCESS = "the true residual meets the tolerance"
    MAXITER = "the residual fell, but not to the tolerance"
    FAILED = "no convergence, or an error that stops the solver"


class Rule(Enum):
    """The criteria for an update at the start of a round (rule 3), in their order."""

    ILL_CONDITIONED = 1
    DIAGONAL = 2
    SLOWDOWN = 3
    DIRECT = 4
    CG_COSTS_MORE = 5
    REUSE_LIMIT = 6


class Action(Enum):
    """What the start of a round does to the preconditioner."""

    KEEP = "keep the Cholesky factor"
    REFRESH = "take the new diagonal"
    FACTOR = "factor, and solve directly"


@dataclass
class Stats:
    """Counts and times over a solver's life (definitions 1 to 5, 7 and 8)."""

    rounds: int = 0
    solves: int = 0
    cg_solves: int = 0
    factorizations: int = 0
    nused: int = 0
    latesttime: float = 0.0
    average_solve_time: float = 0.0
    average_factor_time: float = 0.0


@dataclass
class Round:
    """What was decided in one round, by which rule, and what came of it."""

    rule: Rule | None
    action: Action
    regretted: bool = False
    pivoted: bool = False
    switched: bool = False
    solves: int = 0
    maxiters: int = 0
    iterations: int = 0
    cg_solves: int = 0
    cg_time: float = 0.0


class Rules:
    """The state that the rules read, and the decisions that follow from it."""

    def __init__(self, options: AdaptiveOptions) -> None:
        self.options = options
        self.stats = Stats()
        self.history: list[Round] = []
        self.diagonal = True  # The preconditioner is the diagonal, or will be from the next round.
        self.returning = False  # The user has asked for the diagonal since the round began.
        self.indefinite = False  # A matrix has needed pivoting.
        self.switched = False  # A round has had too many MAXITERs.
        self.fresh = False  # The factor is that of this round's matrix (rule 4).

    def criterion(self, ill_conditioned: bool, direct: bool) -> Rule | None:
        """Rule 3: the first criterion that calls for an update."""
        stats, options = self.stats, self.options
        solve_time, factor_time = stats.average_solve_time, stats.average_factor_time
        if ill_conditioned or self.indefinite:
            return Rule.ILL_CONDITIONED
        if self.diagonal:
            return Rule.DIAGONAL
        if stats.latesttime > options.slowdown * solve_time + options.factor_weight * factor_time:
            return Rule.SLOWDOWN
        if direct or self.switched:
            return Rule.DIRECT
        if solve_time > factor_time:
            return Rule.CG_COSTS_MORE
        if options.reuse is not None and stats.nused > options.reuse:
            return Rule.REUSE_LIMIT
        return None

    def start(self, ill_conditioned: bool, direct: bool) -> Action:
        """Rule 1: open a round, and say what becomes of the preconditioner."""
        rule = self.criterion(ill_conditioned, direct)
        if rule is None:
            action = Action.KEEP
        elif rule is Rule.DIAGONAL and not (direct or self.switched):
            action, self.stats.nused = Action.REFRESH, 0
        else:
            action = Action.FACTOR
        self.history.append(Round(rule, action))
        self.stats.rounds += 1
        self.fresh = self.returning = False
        return action

    @property
    def may_regret(self) -> bool:
        """Rule 2: whether CG that does not succeed now may be made up for by a factorization."""
        return self.history[-1].solves == 0

    @property
    def must_factor(self) -> bool:
        """The extra rule: whether the switch to direct solves still lacks its factor."""
        return self.switched and not self.fresh

    def factored(self, seconds: float, pivoted: bool) -> None:
        """Rules 4 and 5: the rest of the round is direct, and the diagonal is left behind."""
        stats = self.stats
        stats.factorizations += 1
        stats.average_factor_time += (seconds - stats.average_factor_time) / stats.factorizations
        stats.nused = 0
        self.fresh = True
        self.diagonal = self.returning
        self.indefinite |= pivoted
        self.history[-1].pivoted = pivoted

    def use_diagonal(self) -> None:
        """Rule 5: the one way back to the diagonal."""
        self.diagonal = self.returning = True
        self.indefinite = self.switched = False

    def timed_cg(self, seconds: float) -> None:
        """Definition 4: count a solve by CG that was not regretted."""
        stats, this = self.stats, self.history[-1]
        stats.cg_solves += 1
        stats.average_solve_time += (seconds - stats.average_solve_time) / stats.cg_solves
        this.cg_solves += 1
        this.cg_time += seconds

    def solved(self, status: Status, iterations: int) -> None:
        """Count a solve. The extra rule: more than T MAXITERs in a round end the use of CG."""
        this = self.history[-1]
        self.stats.solves += 1
        this.solves += 1
        this.iterations += iterations
        this.maxiters += status is Status.MAXITER
        if this.maxiters > self.options.max_maxiter and not self.switched:
            self.switched = this.switched = True

    def finish(self) -> None:
        """Definitions 7 and 8: close the round."""
        this = self.history[-1]
        self.stats.nused += 1
        self.stats.latesttime = this.cg_time / max(this.cg_solves, 1)


pin("hslcompat.adpcg", Action, Round, Rule, Stats, Status)
