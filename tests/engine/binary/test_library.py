"""The research model as a program or a notebook meets it."""

import doctest
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from spreadmark import InvalidValueError, TooLargeError, binary, simulation, theory
from tests.engine.binary.trials import KEY, plane, random_bits, trial
from tests.pictures import saved, scene

FORMS = {
    "path": lambda path: path,
    "str": str,
    "file": lambda path: io.BytesIO(path.read_bytes()),
    "pil": lambda path: Image.open(io.BytesIO(path.read_bytes())),
    "array": lambda path: np.asarray(Image.open(io.BytesIO(path.read_bytes()))),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("suffix", ["png", "tiff"])
def test_every_function_takes_every_form_of_picture(form, suffix, tmp_path):
    photo = tmp_path / "photo.png"
    photo.write_bytes(data := saved(scene(64, 48), "PNG"))
    np.testing.assert_array_equal(binary.binarize(form(photo)), binary.binarize(data))
    marked = binary.embed(form(photo), key=KEY, text="hi")
    np.testing.assert_array_equal(marked.plane, binary.binarize(data))
    signal = marked.save(tmp_path / f"signal.{suffix}")
    for values in (
        binary.read_signal(form(signal)),
        binary.attack(form(signal), sigma=0),
        binary.read_signal(binary.write_signal(form(signal), "npy").data),
    ):
        np.testing.assert_allclose(values, marked.signal, atol=2e-4)
    assert binary.decode(form(signal), key=KEY, original=form(photo)).text == "hi"
    assert binary.check_decode(form(signal), key=KEY, original=form(photo)) > 0
    assert binary.check_restore(form(signal)) > 0
    restored = binary.restore(form(signal))
    written = restored.save(tmp_path / "plane.png")
    assert binary.write_plane(form(written)) == binary.write_plane(restored.plane)


@pytest.mark.parametrize(
    "bits", [[1, -1, -1, 1], np.array([1.0, -1, -1, 1]), "+1 -1 -1 +1", "1,-1,-1,1", (1, 0, 0, 1)]
)
def test_bits_may_be_the_paper_s_signs(bits):
    signal = binary.embed(plane(32), key=KEY, bits=bits).signal
    np.testing.assert_array_equal(signal, binary.embed(plane(32), key=KEY, bits="1001").signal)
    assert binary.decode(signal, key=KEY, expected_bits=bits).ber == 0


@pytest.mark.parametrize(
    "wrong",
    [
        {"codes": np.ones((4, 4))},
        {"key": b"secret"},
        {"bits": b"01"},
        {"bits": [1, 0, -1]},
        {"bits": [[1], [0, 1]]},
        {"text": b"hi", "bits": None},
        {"image": None},
        {"image": [[1], [1, -1]]},
        {"rate": "0.5"},
        {"max_pixels": None},
        {"progress": 1},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_type_is_named(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        binary.embed(**{"image": plane(32), "key": KEY, "bits": "1"} | wrong)


def test_an_npy_file_from_python_2_is_read_without_a_warning():
    data = binary.write_signal(plane(12), "npy").data.replace(b"(12, 12), }  ", b"(12L, 12L), }")
    assert b"12L" in data
    np.testing.assert_array_equal(binary.read_signal(data), plane(12))


def test_results_are_brief_and_show_in_a_notebook():
    marked = binary.embed(plane(64), key=KEY, bits=random_bits(512))
    decoded = binary.decode(marked.signal, key=KEY, bit_count=512, include_image=True)
    pictures = marked, decoded, binary.restore(marked.signal)
    experiment = simulation.Experiment(width=32, height=32, trials=2, ebn0_db=range(12))
    plots = theory.curve(rates=[1], ebn0_db=range(5)), simulation.run(experiment)
    others = binary.write_signal(marked.signal), *(plot.points[0] for plot in plots)
    assert max(len(repr(result)) for result in (*pictures, *plots, *others)) < 300
    assert all(Image.open(io.BytesIO(one._repr_png_())).size == (64, 64) for one in pictures)
    assert all(ElementTree.fromstring(plot._repr_svg_()).tag.endswith("svg") for plot in plots)
    assert binary.decode(marked.to_pil(), key=KEY, bit_count=512).bits == decoded.bits


def test_nothing_found_is_false_and_has_no_picture_unless_asked(tmp_path):
    marked = binary.embed(plane(64), key=KEY, text="hi")
    decoded = binary.decode(marked.signal, key="another")
    assert (bool(decoded), decoded._repr_png_()) == (False, None)
    assert binary.decode(binary.attack(marked, sigma=0.5, seed=1), key=KEY)
    with pytest.raises(InvalidValueError, match="include_image"):
        decoded.to_pil()
    with pytest.raises(InvalidValueError, match=r"\.jpg"):
        marked.save(tmp_path / "signal.jpg")


@pytest.mark.parametrize("codes", ["random", "orthogonal", "coupled"])
def test_the_spreading_matrix_makes_the_mark(codes):
    scheme, bits = {"key": KEY, "rate": 0.3, "block": 16, "codes": codes}, random_bits(567)
    marked = binary.embed(binary.sample(width=61, height=31, seed=1), bits=bits, **scheme)
    mark = binary.spreading_matrix(width=61, height=31, **scheme) @ (2 * bits - 1)
    np.testing.assert_allclose(mark, (marked.signal - marked.plane).ravel(), atol=1e-5)
    with pytest.raises(TooLargeError):
        binary.spreading_matrix(width=4000, height=4000, **scheme)


@pytest.mark.parametrize("prior", ["infinite_range", "ising"])
def test_the_pixels_posteriors_are_calibrated(prior):
    case = trial(plane(prior=prior, alpha=1.5 if prior != "ising" else 0.35), rate=0.5, ebn0_db=0)
    decoded = case.decode()
    np.testing.assert_array_equal(decoded.pixel_means > 0, decoded.plane > 0)
    for low in -1, -0.5, 0, 0.5:
        alike = (low <= decoded.pixel_means) & (decoded.pixel_means < low + 0.5)
        gap = case.plane[alike].mean() - decoded.pixel_means[alike].mean()
        assert abs(gap) < 5 / alike.sum() ** 0.5


def test_the_rounds_climb_to_the_saddle_point_and_change_nothing():
    case = trial(plane(), rate=0.5, ebn0_db=0)
    decoded = case.decode(include_rounds=True)
    first, *_, last = decoded.rounds
    assert (first.number, last.number) == (1, decoded.iterations)
    assert first.ber > 1.5 * last.ber == 1.5 * decoded.ber
    order = theory.ber(rate=0.5, ebn0_db=0).solutions[0].order_parameters
    measured, expected = ([getattr(one, name) for name in "mqrQ"] for one in (last, order))
    assert measured == pytest.approx(expected, abs=4 / 32768**0.5)
    plain = case.decode(expected_bits=None, bit_count=len(case.bits))
    np.testing.assert_array_equal(plain.log_odds, decoded.log_odds)
    assert plain.rounds == ()


@pytest.mark.parametrize("package", [binary, theory, simulation], ids=lambda one: one.__name__)
def test_the_docstrings_examples_hold(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: getattr(package, name) for name in package.__all__}
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for name, value in names.items():
        if getattr(value, "__module__", "").startswith("spreadmark"):
            for test in finder.find(value, name, globs=names | {"np": np}):
                runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)
