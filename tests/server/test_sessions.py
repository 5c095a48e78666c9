"""Twenty sessions at once on the real dashboard, making the requests that browsers make."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from components.common.state import DRAWN, RUN, SELECTION, SHOWN
from core import Workspace
from tests.store.support import CHECKOUT, ended

SESSIONS = 20


class Page:
    """Calls the callback that links one property to another; whatever is not given is empty."""

    def __init__(self, server):
        self._server = server
        self._callbacks = json.loads(server.ask("/_dash-dependencies").text)

    def call(self, trigger, output, values):
        (callback,) = [
            callback
            for callback in self._callbacks
            if output in _outputs(callback)
            and trigger in [f"{i['id']}.{i['property']}" for i in callback["inputs"]]
        ]

        def filled(item):
            if '["ALL"]' in item["id"]:
                return []
            return item | {"value": values.get(f"{item['id']}.{item['property']}")}

        outputs = [name.rpartition(".") for name in _outputs(callback)]
        request = {
            "output": callback["output"],
            "outputs": [[] if "ALL" in id else {"id": id, "property": p} for id, _, p in outputs],
            "inputs": [filled(item) for item in callback["inputs"]],
            "state": [filled(item) for item in callback["state"]],
            "changedPropIds": [trigger],
        }
        answer = self._server.ask(
            "/_dash-update-component", json.dumps(request), Content_Type="application/json"
        )
        assert answer.status == 200, answer.text
        id, _, property = output.rpartition(".")
        return json.loads(answer.text)["response"][id][property]


def _outputs(callback):
    return [name.partition("@")[0] for name in callback["output"].strip(".").split("...")]


def test_twenty_sessions_each_get_their_own_run_and_selection(launch, tmp_path):
    server = launch(tmp_path, script=CHECKOUT / "app.py").ready()
    page, store, together = Page(server), Workspace(tmp_path), Barrier(SESSIONS, timeout=90)

    def start(seed):
        key = "builtin:pendulum"
        draft = {"plant": key, "values": {key: {"seed": str(seed), "evaluations": "100"}}}
        together.wait()
        values = {"run.n_clicks": 1, "plant.value": key, "draft.data": draft}
        return page.call("run.n_clicks", f"{RUN}.data", values)

    def show(run_id, design):
        version = {"run": run_id, "revision": store.run(run_id).revision, "active": False}
        selection = None if design is None else {"run": run_id, "design": design.id}
        values = {f"{DRAWN}.data": version, f"{SELECTION}.data": selection}
        together.wait()
        shown = page.call(f"{SELECTION}.data", f"{SHOWN}.data", values)
        return shown["run"], shown["design"]

    with ThreadPoolExecutor(SESSIONS) as pool:
        runs = list(pool.map(start, range(SESSIONS)))
        assert server.ask("/_dash-layout").status == 200
        assert [store.request(run_id)[1].seed for run_id in runs] == list(range(SESSIONS))
        assert {ended(store, run_id).status for run_id in runs} == {"finished"}

        # Half share one run. Every other session chooses a design; the rest must keep the knee.
        opened = runs[:10] + runs[:1] * 10
        fronts = [store.front(run_id) for run_id in opened]
        asked = [f.designs[i % len(f)] if i % 2 else None for i, f in enumerate(fronts)]
        expected = [(r, (d or f.knee).id) for r, d, f in zip(opened, asked, fronts, strict=True)]
        for _ in range(2):
            assert list(pool.map(show, opened, asked)) == expected

    server.process.terminate()
    assert server.wait() == (0, "")
