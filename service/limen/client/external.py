"""Fetching and answering the points of studies whose runs others make."""

from collections.abc import Mapping, Sequence
from typing import Any

from limen.client.connection import Connection, path_of, plain_outputs
from limen.results import documents
from limen.results.claims import Claim, Claims, Lease, Receipt


class ExternalStudies(Connection):
    """A part of `Client`."""

    def claim(
        self, study_id: str, count: int = 1, lease_seconds: float | None = None
    ) -> list[Claim]:
        """Take up to `count` open points of an external study, for a time or until answered.

        Examples:
            >>> rig_id = client.submit(rig).id
            >>> while not (claims := client.claim(rig_id, count=1, lease_seconds=60)):
            ...     time.sleep(0.1)  # until the first points are chosen
            >>> [run] = claims
            >>> client.renew_lease(rig_id, run.id, 600).cancelled
            False
            >>> client.answer(rig_id, run.id, {"g": run.inputs["R"] - run.inputs["S"]}).state
            'succeeded'
        """
        body = {"count": count, "lease_seconds": lease_seconds}
        return self._noted(self._post(study_id, "/claims", body))

    def claim_by_name(
        self,
        simulator: str,
        count: int = 1,
        lease_seconds: float | None = None,
        worker: str | None = None,
    ) -> list[Claim]:
        """Likewise, of any study whose external simulator has this name.

        Examples:
            >>> client.claim_by_name("a simulator that no study names")
            []
        """
        body = {"simulator": simulator, "count": count, "lease_seconds": lease_seconds}
        return self._noted(self._send("POST", "/claims", body | {"worker": worker}).json())

    def renew_lease(
        self,
        study_id: str,
        evaluation: int,
        lease_seconds: float | None = None,
        lease: int | None = None,
    ) -> Lease:
        """Keep a point for longer, and learn whether it is still wanted, and still one's own.

        `lease` is the claim's. It is needed only if another client made the claim.
        """
        lease = self._leases.get((study_id, evaluation)) if lease is None else lease
        body = {"lease_seconds": lease_seconds} | ({} if lease is None else {"lease": lease})
        return Lease(**self._post(study_id, f"/evaluations/{evaluation}/lease", body))

    def answer(
        self,
        study_id: str,
        evaluation: int,
        outputs: Mapping[str, Any] | None = None,
        **fields: Any,
    ) -> documents.Evaluation:
        """Give a point its `outputs`, or `means=` or `error=`. The same answer twice is one."""
        path = f"/evaluations/{evaluation}/result"
        self._leases.pop((study_id, evaluation), None)
        body = {"outputs": plain_outputs(outputs)} | fields
        return documents.Evaluation(**self._post(study_id, path, body))

    def open_points(self, study_id: str, evaluations: Sequence[int] | None = None) -> str:
        """The points that have no answer, or those of them with these ids, as CSV to fill in.

        Examples:
            >>> rig_id = client.submit(rig).id
            >>> while not client.evaluations(rig_id):
            ...     time.sleep(0.1)  # until the first points are chosen
            >>> client.open_points(rig_id)[:8]
            'id,R,S,g'
            >>> client.answer_table(rig_id, "id,g\\n1,38.5\\n").accepted
            1
        """
        return self._get(study_id, "/points.csv", evaluation=list(evaluations or ())).text

    def answer_table(
        self,
        study_id: str,
        table: str | bytes,
        *,
        correct: bool = False,
        reason: str = "",
        dry_run: bool = False,
    ) -> Receipt:
        """Answer the points whose rows of that CSV are filled in.

        Args:
            study_id: An external study's.
            table: The text of a CSV file, or the bytes of a CSV or XLSX file.
            correct: A row that differs from its run's stored answer corrects it.
            reason: For those corrections.
            dry_run: Give the receipt, and store nothing.
        """
        path, headers = path_of(study_id) + "/results", {"Content-Type": "text/csv"}
        options = {"correct": correct, "reason": reason, "dry_run": dry_run}
        query = {name: value for name, value in options.items() if value}
        response = self._send("POST", path, content=table, headers=headers, params=query)
        return Receipt(**response.json())

    def _noted(self, answer: dict[str, Any]) -> list[Claim]:
        claims = Claims(**answer).items
        self._leases |= {(claim.study, claim.id): claim.lease for claim in claims}
        return claims
