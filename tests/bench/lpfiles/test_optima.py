import pytest

from bench.lpfiles.optima import Listed, read_optima
from instances import InputError

EXPECTED = {"afiro": Listed("optimal", -464.75), "box1": Listed("infeasible")}
FORMS = {
    "plain": b"afiro,-464.75\nbox1,infeasible\n",
    "header, suffixes, blanks": b"name,optimum\r\nafiro.mps.gz, -4.6475E+02\r\nbox1.lp,Infeasible\r\nopen,\r\n,\r\n",
    "semicolons in UTF-16": '"afiro";−464.75;\nbox1;infeasible;'.encode("utf-16"),
    "tabs": b"\xef\xbb\xbfbox1\tinfeasible\nafiro\t-4.6475D2\n",
    "solu": b"# known\n=opt=  afiro  -464.75\n=inf= box1\n=best= open 12\n=unkn= hard\n",
}


@pytest.mark.parametrize("content", FORMS.values(), ids=list(FORMS))
def test_every_form_gives_the_same_list(tmp_path, content):
    (tmp_path / "list").write_bytes(content)
    assert read_optima(tmp_path / "list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("afiro,-464,75", "line 1: expected two columns"),
        ("afiro;-464,75", "line 1: '-464,75' is not"),
        ("a,1\nb,nan", "line 2: 'nan' is not"),
        ("a,1\na.mps,2", "line 2: a.mps is listed twice"),
        ("afiro -464.75", "line 1: expected two columns"),
        ("=opt= afiro", "line 1: expected a line such as"),
        ("name,value", "lists no optimum"),
    ],
)
def test_a_bad_list_is_refused_by_its_line(tmp_path, content, words):
    (tmp_path / "list").write_text(content)
    with pytest.raises(InputError, match=words):
        read_optima(tmp_path / "list")
