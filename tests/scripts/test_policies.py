from click.testing import CliRunner

from scripts import policies


def test_the_figure_and_the_airline_comparison_run_at_a_tiny_size(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(policies.main, arguments, catch_exceptions=False).output

    run("figure", "--periods=1", f"--out={tmp_path / 'levels.svg'}")
    assert "<svg" in (tmp_path / "levels.svg").read_text("utf-8")
    output = run("airline", "--samples=2", "--seconds=1", "--paths=3")
    assert "difference:" in output and "3 paths" in output
