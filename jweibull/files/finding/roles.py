"""Which column holds what."""

import dataclasses

from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.questions import Question
from jweibull.files.request import Request
from jweibull.files.table import Table
from jweibull.files.values.names import Role


@dataclasses.dataclass
class Roles:
    STATUS_FLAGS = ("status", "lower", "failed_count", "censored_time")

    table: Table
    free: list[Column]  # that have no role yet
    times: list[Column] = dataclasses.field(default_factory=list)  # several: groups, or a stack
    single: dict[str, Column] = dataclasses.field(default_factory=dict)  # by the name of its flag
    covariates: list[tuple[str, Column]] = dataclasses.field(default_factory=list)
    mode: Column | None = None  # which may be the status too
    set_aside: list[Column] = dataclasses.field(default_factory=list)  # by the user

    @classmethod
    def given(cls, table: Table, request: Request) -> Roles:
        """Those that the user's flags give."""
        roles = cls(table, [])
        for flag, names in request.columns.items():
            for column in (table.find(name, flag) for name in names):
                if flag in ("time", "end"):
                    roles.times.append(column)
                elif flag in ("covariate", "arrhenius", "inverse_power", "variable"):
                    roles.covariates.append((flag, column))
                elif flag == "mode":
                    roles.mode = column
                elif flag == "ignore":
                    roles.set_aside.append(column)
                else:
                    roles.single[flag] = column
        exclusive = [*roles.times, *roles.single.values(), *dict.fromkeys(roles.set_aside)]
        if twice := [column for column in exclusive if exclusive.count(column) > 1]:
            raise DataError(f"column {twice[0]} is given for two purposes")
        taken = exclusive + [column for _, column in roles.covariates]
        taken += [roles.mode] if roles.mode is not None else []
        roles.free = [column for column in table.columns if column not in taken]
        return roles

    @property
    def ignored(self) -> list[Column]:
        return sorted({*self.free, *self.set_aside}, key=lambda column: column.number)

    @property
    def says_status(self) -> bool:
        """Whether some column tells failures from survivors."""
        open_ended = self.has("start") and any(not time.stated.all() for time in self.times)
        return open_ended or self.has(*self.STATUS_FLAGS)

    def has(self, *flags: str) -> bool:
        return any(flag in self.single for flag in flags)

    def having(self, *roles: Role | None) -> list[Column]:
        return [column for column in self.free if column.role in roles]

    def take(self, flag: str, candidates: list[Column]) -> None:
        """Give the role to the one candidate, unless it is given already."""
        if flag in self.single or not candidates:
            return
        if len(candidates) > 1:
            options = [({flag: column}, "") for column in candidates]
            raise Question(f"several columns could hold the {flag.replace('_', ' ')}", options)
        self.single[flag] = candidates[0]
        self.free = [column for column in self.free if column is not candidates[0]]

    def take_times(self, columns: list[Column]) -> None:
        self.times = columns
        taken = set(columns)
        self.free = [column for column in self.free if column not in taken]
