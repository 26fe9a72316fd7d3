from edgecast.trainer.results.evaluation import Evaluation
from edgecast.trainer.results.report import Section, new_plot, write_report
from edgecast.trainer.results.table import Table


def test_a_users_text_stays_text(tmp_path):
    name = '"><script>$\\x$</script>'
    section = Section(name, name, new_plot(name, name)[0], Table([name], [[name]]))
    write_report(tmp_path / "r.html", name, [section], simulated=True)
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and page.count("&lt;script&gt;") == 7 and "Simulated data" in page


def test_a_model_that_loses_is_told_so():
    baselines = {"weak": {"mae": 9.0}, "strong": {"mae": 1.0}}
    assert "does NOT beat the best baseline, strong" in Evaluation("", 1, "mae", {"mae": 2.0}, baselines).verdict()
    assert "beats the best baseline, strong" in Evaluation("", 1, "mae", {"mae": 0.5}, baselines).verdict()
