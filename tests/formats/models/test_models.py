import gzip
import math
import os
import zipfile
from datetime import date

import numpy as np
import pytest
from made_up_models import kaula_model
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.formats.models import cache as model_cache
from geoidkit.formats.models import text as model_text
from geoidkit.formats.models.icgem import read_model, write_model
from geoidkit.formats.models.words import Words

MODEL = kaula_model(6, tide_system="zero-tide")
BY_DEGREE = [(n, m) for n in range(7) for m in range(n + 1)]
BY_ORDER = sorted(BY_DEGREE, key=lambda pair: pair[::-1])


def header(degree=6, **more):
    keys = {"modelname": "made up", "earth_gravity_constant": "0.3986005D+15", "radius": 6378137}
    lines = [f"{key}  {value}\n" for key, value in {**keys, "max_degree": degree, **more}.items()]
    return "".join(lines) + "key L M C S\nend_of_head =====\n"


def rows(pairs=BY_DEGREE, keyword="gfc ", form="{:23.15e}", model=MODEL, scale=lambda n, m: 1):
    arrays = model.cosine, model.sine, model.cosine_sd, model.sine_sd
    return "".join(
        f"{keyword}{n:3} {m:3} "
        + " ".join(form.format(a[n, m] * scale(n, m)) for a in arrays)
        + "\n"
        for n, m in pairs
    )


def unnormalise(n, m):
    return math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))


def assert_same(model, expected=MODEL):
    for name in ("cosine", "sine", "cosine_sd", "sine_sd"):
        assert_allclose(getattr(model, name), getattr(expected, name), rtol=1e-14)


@pytest.fixture
def read(tmp_path, log):
    def write_and_read(content, **options):
        path = tmp_path / "model.gfc"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model(path, progress=log, **options)

    return write_and_read


def zipped(tmp_path, **members):
    with zipfile.ZipFile(tmp_path / "m.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return (tmp_path / "m.zip").read_bytes()


CLEAN = header() + rows()
FORMS = {
    "plain": CLEAN,
    "by order": header() + rows(BY_ORDER),
    "from degree 2": header() + rows(BY_DEGREE[3:]),
    "D exponents": header() + rows().replace("e", "D"),
    "shortest digits": header() + rows(form="{}"),
    "no exponents": header() + rows(form="{:.26f}"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs and capitals": CLEAN.replace(" ", "\t").upper(),
    "no last line end": CLEAN.rstrip(),
    "remarks": header() + "# gfc 2 0 1 1\n\n" + rows().replace("\n", " final\n") + "the end",
    "formal errors too": header() + rows().replace("\n", " 1e-13 1e-13\n"),
    "Latin-1": ("Förste\nradius of the Earth\n2 0 1.5 2.5\n" + CLEAN).encode("latin-1"),
    "Shift JIS": ("重力場\nmax_degree 3\nbegin_of_head\n" + CLEAN).encode("shift_jis"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "unnormalised": header(norm="unnormalized") + rows(scale=unnormalise),
    "table under its constants": "3.986005e14, 6378137\n" + rows(keyword="", form=",{}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_model(form, read, log):
    model = read(FORMS[form])
    assert_same(model)
    assert (model.gm, model.radius, log.warnings) == (3.986005e14, 6378137, [])


def test_a_zip_gives_its_one_model(read, tmp_path):
    assert_same(read(zipped(tmp_path, readme_txt="about", m_gfc=CLEAN)))
    with pytest.raises(InputError, match="holds 2 files"):
        read(zipped(tmp_path, a_gfc=CLEAN, b_gfc=CLEAN))


def test_what_is_written_is_read_back_here_and_by_pyharm(tmp_path):
    import pyharm

    write_model(tmp_path / "m.gfc", MODEL)
    model = read_model(tmp_path / "m.gfc")
    assert_same(model)
    assert (model.name, model.tide_system) == ("kaula", "zero-tide")
    theirs = pyharm.shc.Shc.from_file("gfc", str(tmp_path / "m.gfc"), 6)
    assert theirs.get_coeffs(5, 3) == (MODEL.cosine[5, 3], MODEL.sine[5, 3])


def test_a_table_takes_the_usual_constants_or_the_given_ones(read, log):
    model = read(rows(BY_ORDER, keyword=""))
    assert (model.gm, model.radius, model.tide_system) == (3.986004415e14, 6378136.3, None)
    assert "3.986004415e+14" in log.infos[0]
    model = read(rows(keyword="", scale=unnormalise), gm=3.986e14, radius=6378e3)
    assert_same(model)
    assert (model.gm, model.radius) == (3.986e14, 6378e3)
    assert read(CLEAN, gm=3.986e14).gm == 3.986005e14
    assert "own GM" in log.warnings[0]


def test_the_highest_degree_cuts_the_model_or_is_said_to_be_too_high(read, log):
    assert_allclose(read(CLEAN, max_degree=3).cosine, MODEL.cosine[:4, :4])
    assert read(CLEAN, max_degree=9).max_degree == 6
    assert log.warnings == ["model.gfc ends at degree 6, not at 9."]


def test_words_are_read_as_python_reads_them():
    random = np.random.default_rng(0)
    values = random.normal(size=300) * 10.0 ** random.integers(-120, 9, 300)
    for form in ("{:.15e}", "{:+.3E}", "{:.22e}", "{!r}"):
        texts = [form.format(value) for value in values.tolist()]
        odd = ["-.5e-03", "12", "1.5-100", "1d0", "1.0e", "1.2.3e-05", "nan", "1_0", "--1"]
        odd += [texts[0][:4] + "x" + texts[0][5:], "x" + texts[0], "1" + texts[1].lstrip("+-")]
        expected = [-5e-4, 12, 1.5e-100, 1, *[np.nan] * 7, float(odd[-1]), *map(float, texts)]
        read = Words(" ".join(odd + texts).encode()).numbers(np.arange(len(expected)))
        assert_allclose(read, expected, rtol=5e-16)


@pytest.mark.parametrize("pairs", [BY_DEGREE, BY_ORDER])
@pytest.mark.parametrize("has_header", [True, False])
def test_a_file_cut_anywhere_is_refused(pairs, has_header, read):
    text = header() + rows(pairs) if has_header else rows(pairs, keyword="")
    ends = [place + 1 for place, character in enumerate(text) if character == "\n"]
    if pairs is BY_DEGREE and not has_header:  # whole degrees are a whole model of a lower one
        ends = [end for end, (n, m) in zip(ends, pairs) if m < n or n < 2 or n == 6]
    for length in [0, *ends[:-1], *range(ends[-2], len(text) - 1)]:
        with pytest.raises(InputError):
            read(text[:length])


def test_an_archive_cut_short_is_refused(read, tmp_path):
    for whole in (FORMS["gzip"], zipped(tmp_path, m_gfc=CLEAN)):
        for length in (len(whole) // 2, len(whole) - 3):
            with pytest.raises(InputError, match="cut short"):
                read(whole[:length])


def test_a_model_may_end_at_a_lower_order_as_published_ones_do(read, log):
    assert read(header() + rows(p for p in BY_DEGREE if p[1] <= 4)).cosine[6, 5] == 0
    listing = [f"gfc {n} {m} 1 0\n" for m in range(180) for n in range(max(m, 2), 191)]
    assert read(header(190) + "".join(listing)).cosine[190, 178:181].tolist() == [1, 1, 0]
    assert log.warnings == []
    with pytest.raises(InputError, match="cut short"):
        read(header(190) + "".join(listing[:-12]))


def test_missing_coefficients_are_counted(read, log):
    assert read(header() + rows(BY_DEGREE[:8] + BY_DEGREE[10:])).cosine[3, 2] == 0
    assert "leaves out 2 coefficients" in log.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,g\n45.5,3.1,980000.1\n", "holds no coefficients"),
        (bytes(range(256)) * 9, "holds no coefficients"),
        ("45 3 812 17\n46 3 655 12\n", "cut short|no model"),
        ("2 0 1.5 0\n2 1 2.5 0\n2 2 0.5 1\n", "no model of the Earth"),
        (header(product_type="topography") + rows(), "give a gravity_field"),
        (header(radius="big") + rows(), "radius in the header"),
        (header(99999) + rows(), "limit of 5540"),
        (header(5) + rows(), "correct its max_degree"),
        (CLEAN + rows([(3, 1)]), "twice"),
        (CLEAN + "gfc 3 4 0 0\n", "Line 35 .* no such degree"),
        (CLEAN + "gfc 1e99 4 0 0\n", "limit of 5540"),
        (CLEAN + "gfc 3 1e999 0 0\n", "no such degree"),
        (CLEAN.replace("gfc   4   1", "gcf   4   1"), "Line 18 .* unknown keyword"),
        (CLEAN.replace("e-07", "e-O7", 1), "garbled"),
        (CLEAN.replace("e-07", "e+07", 1), "too large"),
        (CLEAN + "x" * 100_001, "characters long"),
        (header(141, norm="unnormalized") + "gfc 141 141 0 0\n", "only to degree 140"),
    ],
    ids=lambda value: value[:20] if len(value) < 40 else "",
)
def test_what_is_no_whole_model_is_refused(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_lines_are_counted_through_blocks_and_the_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(model_text, "_BLOCK", 300)
    assert_same(read(CLEAN))
    with pytest.raises(InputError, match="Line 33 "):
        read(CLEAN.replace("gfc   6   5", "gfc   6   7"))
    monkeypatch.setattr(model_text, "MAX_UNPACKED_BYTES", 2000)
    with pytest.raises(InputError, match="more than any model"):
        read(FORMS["gzip"])


OTHERS = "gfc 2 1 0 0\ngfc 2 2 0 0\n"
VERSION_1 = header(2) + (
    "gfct 2 0 -4e-4 0 20100101\ndot 2 0 1e-6 0\nacos 2 0 2e-6 0 1.0\nasin 2 0 3e-6 0 16.0\n"
)
VERSION_2 = header(2, format="icgem2.0") + (
    "gfct 2 0 -4e-4 0 1e-9 0 20000101.0000 20100101.1200\n"
    "gfct 2 0 -5e-4 0 2e-9 0 20100101.1200 20200101.0000\n"
    "trnd 2 0 1e-6 0 7e-9 0 20100101.1200 20200101.0000\n"
    "acos 2 0 2e-6 0 7e-9 0 20000101.0000 20200101.0000 4.0\n"
)


@pytest.mark.parametrize("epoch", ["2014-01-01", "20140101", date(2014, 1, 1), 2014.0, "2014"])
def test_version_1_at_an_epoch(epoch, read):
    assert read(VERSION_1 + OTHERS, epoch=epoch).cosine[2, 0] == pytest.approx(-4e-4 + 9e-6)


def test_version_1_is_at_its_reference_epoch_and_warns_far_from_it(read, log):
    assert read(VERSION_1 + OTHERS).cosine[2, 0] == pytest.approx(-4e-4 + 2e-6)
    assert "reference epoch, 2010-01-01" in log.infos[0]
    read(VERSION_1 + OTHERS, epoch=1960)
    assert "50 years" in log.warnings[0]


def test_version_2_takes_the_interval_of_the_epoch(read):
    early, late = (read(VERSION_2 + OTHERS, epoch=year) for year in (2004, 2016))
    assert early.cosine[2, 0] == pytest.approx(-4e-4 + 2e-6, rel=1e-12)
    assert late.cosine[2, 0] == pytest.approx(-5e-4 + 2190.5 / 365.25e6 + 2e-6, rel=1e-12)
    assert_allclose([early.cosine_sd[2, 0], late.cosine_sd[2, 0]], [1e-9, 2e-9])


@pytest.mark.parametrize(
    ("text", "epoch", "message"),
    [
        (VERSION_2, 2021, "from 2000-01-01 to before 2020-01-01"),
        (VERSION_2, None, "no single reference epoch"),
        (VERSION_1, "2014-02-30", "give a date"),
        (VERSION_1, "14.5", "give a date"),
        (VERSION_1.replace("20100101", "20101301"), None, "no date"),
        (VERSION_1.replace("16.0", "0"), None, "no period"),
        (VERSION_1 + "trnd 2 1 0 0\n", None, "no gfct"),
    ],
    ids=range(7),
)
def test_a_wrong_time_is_refused(text, epoch, message, read):
    with pytest.raises(InputError, match=message):
        read(text + OTHERS, epoch=epoch)


def test_a_published_time_variable_model_is_read_as_pyharm_does(data, read):
    import pyharm

    path = data / "models/ITSG-Grace2018s_to_10.gfc"
    theirs = pyharm.shc.Shc.from_file("gfc", str(path), 10, epoch="20150317")
    ours, by_order = read_model(path, epoch="2015-03-17"), np.tri(11, dtype=bool).T
    assert np.abs(read_model(path).cosine.T[by_order] - theirs.c).max() > 1e-10
    # pyharm's years are the calendar's, and ours have 365.25 days, as the file asks.
    assert_allclose(ours.cosine.T[by_order], theirs.c, rtol=0, atol=1e-12)
    assert_allclose(ours.sine.T[by_order], theirs.s, rtol=0, atol=1e-12)
    with pytest.raises(InputError, match="lacks time-variable terms"):
        read(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))


def test_a_published_table_is_read_as_numpy_does(data):
    n, m, *columns = np.loadtxt(data / "models/ITU_GGC16.gfc").T
    model, place = read_model(data / "models/ITU_GGC16.gfc"), (n.astype(int), m.astype(int))
    arrays = model.cosine, model.sine, model.cosine_sd, model.sine_sd
    assert_allclose([array[place] for array in arrays], columns, rtol=5e-16)


class TestCache:
    LARGE = kaula_model(50)

    @pytest.fixture
    def path(self, tmp_path, monkeypatch):
        monkeypatch.setenv("GEOIDKIT_CACHE", str(tmp_path / "cache"))
        write_model(tmp_path / "large.gfc", self.LARGE)
        return tmp_path / "large.gfc"

    def test_it_goes_by_content_and_not_by_name(self, path, monkeypatch):
        read_model(path, max_degree=10)
        copy = path.with_name("copy.gfc")
        copy.write_bytes(path.read_bytes())
        path.write_bytes(copy.read_bytes().replace(b"kaula", b"other"))
        assert read_model(path).name == "other"
        monkeypatch.delattr(model_cache, "read_contents")
        assert_same(read_model(copy), self.LARGE)

    def test_a_large_file_is_hashed_again_only_if_it_was_touched(self, path, monkeypatch):
        monkeypatch.setattr(model_cache, "_SMALLEST_STAMPED", 0)
        os.utime(path, (0, 0))
        read_model(path)
        path.write_bytes(path.read_bytes().replace(b"kaula", b"other"))
        assert read_model(path).name == "other"
        monkeypatch.delattr(model_cache, "_digest")
        assert read_model(path).name == "other"

    def test_time_variable_terms_are_kept_apart(self, path):
        path.write_text("remark\n" * 20_000 + VERSION_2 + OTHERS)
        first, _, again = (read_model(path, epoch=year) for year in (2004, 2016, 2004))
        assert len(list(path.with_name("cache").iterdir())) == 1
        assert_same(again, first)

    @pytest.mark.parametrize("place", [0, 5, 30, 20_000, None])
    def test_a_damaged_entry_is_rebuilt(self, path, place):
        read_model(path)
        (entry,) = path.with_name("cache").iterdir()
        whole = entry.read_bytes()
        entry.write_bytes(b"" if place is None else whole[:place] + b"\xfe" + whole[place + 1 :])
        assert_same(read_model(path), self.LARGE)
        assert entry.read_bytes() == whole

    def test_one_that_cannot_be_written_is_done_without(self, path, monkeypatch, log):
        monkeypatch.setenv("GEOIDKIT_CACHE", str(path / "under-a-file"))
        assert_same(read_model(path, progress=log), self.LARGE)
        assert "could not be cached" in log.infos[0]

    def test_it_is_bounded_and_spares_other_files(self, path, monkeypatch):
        monkeypatch.setattr(model_cache, "MAX_CACHE_BYTES", 100_000)
        monkeypatch.setenv("GEOIDKIT_CACHE", str(path.parent))
        path.with_name("own.model").write_bytes(bytes(200_000))
        for seed in range(4):
            write_model(path, kaula_model(50, seed))
            read_model(path)
        assert len(list(path.parent.glob("*.model"))) == 3
        assert path.with_name("own.model").exists()
