"""A coordinator's users, and the record of what they did."""

from urllib.parse import quote

from limen.client.connection import Connection, path_of
from limen.results.errors import ServerError
from limen.results.team import Event, Identity, NewUser, User, Users


class Team(Connection):
    """A part of `Client`."""

    def me(self) -> Identity:
        """The name and the role that go with this client's token.

        Examples:
            >>> client.me().role
            'admin'
        """
        return Identity(**self._send("GET", "/me").json())

    def events(self, study_id: str | None = None) -> list[Event]:
        """Who did what to a study or, for an admin, to any. The oldest comes first.

        Examples:
            >>> client.events(study_id)[0].action
            'submit'
        """
        path = "/events" if study_id is None else f"{path_of(study_id)}/events"
        return [Event(**item) for item in self._pages(path)]

    def users(self) -> list[User]:
        """The coordinator's users. This is for admins, as are `add_user` and `remove_user`.

        Examples:
            >>> client.users()
            []
        """
        return Users(**self._send("GET", "/users").json()).items

    def add_user(self, name: str, role: str) -> NewUser:
        """Add a user. The answer has the `token`, which is never shown again.

        Args:
            name: What the record is to call the user.
            role: "viewer", "engineer" or "admin".

        Examples:
            >>> token = client.add_user("stress office", "engineer").token  # doctest: +SKIP
            >>> client.remove_user("stress office")  # doctest: +SKIP
        """
        return NewUser(**self._send("POST", "/users", {"name": name, "role": role}).json())

    def remove_user(self, name: str) -> None:
        """Void a user's token. The user's studies and events stay."""
        if not name.strip("."):
            raise ServerError(f"there is no user {name!r}", 404)
        self._send("DELETE", f"/users/{quote(name, safe='')}")
