import numpy as np
import pytest
from scattered_surveys import even_field, exact, scatter, square

from geoidkit.algorithms.collocation.covariance import Covariance


def test_the_table_the_numbers_and_the_report(toolbox, csv_file, tmp_path):
    random = np.random.default_rng(0)
    lon, lat = scatter(square(-58, -30, 150), 300, random)
    values = random.normal(exact(even_field(-58, -30, 150, 0), "anomaly", lon, lat), 1.0)
    points = csv_file("p.csv", lon=lon, lat=lat, dg=values)
    report = tmp_path / "report.html"
    outcome = toolbox.run(
        "covariance", INPUT=points, FIELD="dg", STEP=5, MAX_DISTANCE=50, REPORT=report
    )
    table = outcome.table()
    assert table["distance"].tolist() == [0, *np.arange(2.5, 50, 5)]
    assert table["empirical"][0] == pytest.approx(values.var())
    assert table["fitted"][0] == pytest.approx(outcome["VARIANCE"] + outcome["NOISE"] ** 2)
    assert outcome["NOISE"] == pytest.approx(1.0, rel=0.3)
    layers = Covariance.parse(outcome["COVARIANCE"])
    assert layers.correlation_length == pytest.approx(outcome["CORRELATION_LENGTH"], rel=0.01)
    assert "covariance halves over" in report.read_text(encoding="utf-8")
    assert "classes" in toolbox.refusal("covariance", INPUT=points, FIELD="dg", STEP=0.001)
