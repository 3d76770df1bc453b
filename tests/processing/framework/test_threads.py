import threading


def test_a_worker_thread_of_qgis_keeps_its_state_between_runs(qgis_app, convert, points):
    """Without that, pyproj 3.7 crashes QGIS at the second run from a dialog."""
    from qgis import core

    local, seen = threading.local(), []

    class Feedback(core.QgsProcessingFeedback):
        def pushInfo(self, text):
            seen.append((threading.get_ident(), hasattr(local, "visited")))
            local.visited = True

    algorithm = qgis_app.processingRegistry().algorithmById("geoidkit:convertheights")
    given = {name: str(value) for name, value in {**convert, "INPUT": points(3)}.items()}
    manager, kept = qgis_app.taskManager(), []
    while len({thread for thread, _ in seen}) == len(seen):  # until a thread is used again
        context, feedback = core.QgsProcessingContext(), Feedback()
        task = core.QgsProcessingAlgRunnerTask(
            algorithm, given | {"OUTPUT": "TEMPORARY_OUTPUT"}, context, feedback
        )
        ended = []
        task.executed.connect(lambda succeeded, _, ended=ended: ended.append(succeeded))
        kept.append((context, feedback, task))
        manager.addTask(task)
        while not ended:
            qgis_app.processEvents()
        assert ended == [True]
        assert len(seen) == len(kept)  # one message a run
    assert seen[-1][0] != threading.get_ident()
    assert seen[-1][1]
