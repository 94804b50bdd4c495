"""Roles decide who may do what. An account may hold several, as it must in a one-person lab."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...errors import NotAllowedError
from ...language.current import Language
from ...language.phrases import join_or
from ...language.translation import phrase, tr
from ...methods.campaign import Name

StaffRole = Literal["technician", "quality-manager", "auditor", "administrator"]
Right = Literal["read", "work", "supervise", "equip", "administer"]

_RIGHTS: dict[StaffRole, set[Right]] = {
    "technician": {"read", "work"},
    "quality-manager": {"read", "work", "supervise", "equip"},
    "auditor": {"read"},
    "administrator": {"read", "equip", "administer"},
}
ROLE_NAMES: dict[StaffRole, str] = {
    "technician": phrase("technician"),
    "quality-manager": phrase("quality manager"),
    "auditor": phrase("auditor"),
    "administrator": phrase("administrator"),
}


class Account(BaseModel):
    """An account is a person with roles. The ledger and reports use its name, which is fixed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: Annotated[Name, Field(max_length=60)]
    roles: Annotated[tuple[StaffRole, ...], Field(min_length=1)]
    active: bool = True
    language: Language | None = None
    badge: str = ""

    def may(self, right: Right) -> bool:
        """Return whether the account is active and has a role with this right."""
        return self.active and any(right in _RIGHTS[role] for role in self.roles)

    def require(self, right: Right) -> None:
        """Raise NotAllowedError unless the account has this right."""
        if not self.may(right):
            roles = (tr(ROLE_NAMES[role]) for role, rights in _RIGHTS.items() if right in rights)
            raise NotAllowedError(tr("This needs the role {roles}.", roles=join_or(roles)))


QA_ACCOUNT = Account(name="QA job", roles=("auditor",))
