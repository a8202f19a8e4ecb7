import pytest

from ratewright.config import load_config
from ratewright.errors import RatewrightError

MINIMAL = '[filing]\nname = "a"\n[policies]\npath = "p.csv"\n[claims]\npath = "c.csv"\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "filing.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "filing.toml")


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("[trend]\nlos = 0.03", "unknown key trend.los. Did you mean 'loss'"),
        ("[expences]\nfixed = 0.1", "Did you mean 'expenses'"),
        ("[trend]\nulae = 0.1", "Did you mean 'expenses.ulae'"),
        ("[premium]\nrate_changes = [{ date = 2020-01-01, chnage = 0.1 }]", "Did you mean 'change'"),
        ("[development]\ntriangle = { path = 't.csv', colums = {} }", "Did you mean 'columns'"),
        ("[expenses]\nvariable = 20", "5% is 0.05"),
        ("[trend]\nloss = nan", "finite"),
        ("[trend]\nloss = true", "trend.loss"),
        ('[trend]\nloss = "3%"', "trend.loss"),
        ("[expenses]\nvariable = 0.9\n[profit]\nprovision = 0.1", "no premium for losses"),
        ('[development]\nmethod = "ladder"', "chain_ladder"),
        ('[development]\ntail = "weibull"', "inverse_power"),
        ('[development]\nmethod = "none"\ntail = 1.1', "develops nothing"),
        ("[development]\noverrides = [{ age = 12, factor = 1.5 }]", r"overrides\[1\].reason is missing"),
        ('[reasons]\n"trend.los" = "x"', "Did you mean 'trend.loss'"),
        ('[classification]\nfactors = ["a", "a"]', "twice"),
        ("[large_losses]\ncap = 250,000", "not valid TOML.*line 8"),
        ('[experience]\npath = "e.csv"', "not both"),
        ('encoding = "klingon"', "no such encoding"),
    ],
)
def test_faults_name_the_key_and_the_remedy(tmp_path, addition, message):
    with pytest.raises(RatewrightError, match=message):
        load(tmp_path, MINIMAL + addition)


@pytest.mark.parametrize("name", ["../up", "a/b", ".work", ""])
def test_a_name_cannot_leave_the_output_folder(tmp_path, name):
    with pytest.raises(RatewrightError, match="names a folder"):
        load(tmp_path, MINIMAL.replace('"a"', f'"{name}"'))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding_gives_the_same_config(tmp_path, encoding):
    assert (
        load(tmp_path, MINIMAL.replace('"a"', '"Zürich"').replace("\n", "\r\n"), encoding).filing.name
        == "Zürich"
    )


def test_only_the_assumptions_left_out_count_as_defaults(tmp_path):
    defaults = dict(load(tmp_path, MINIMAL + "[expenses]\nfixed = 0.0").defaults())
    assert defaults["expenses.variable"] == 0 and defaults["credibility.full_standard"] == 1082
    assert "expenses.fixed" not in defaults


def test_reasons_may_be_written_without_quotes(tmp_path):
    assert load(tmp_path, MINIMAL + '[reasons]\ntrend.loss = "why"').reasons == {"trend.loss": "why"}
