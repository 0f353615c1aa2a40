import typer
from typer.testing import CliRunner

from wwtp_sim.cli.data import influent

app = typer.Typer()
app.command()(influent)


def test_the_table_goes_to_stdout_and_reads_back(tmp_path):
    file = tmp_path / "plant.csv"
    file.write_text("Site;Day;Q;CSB\nA;0;240;300,5\nB;0;1;1\nA;1;?;310\nA;2;720;\n")
    result = CliRunner().invoke(app, [str(file), "--where", "Site=A", "--flow-unit", "m3/d"])
    assert result.stdout == "time_h,q_i,s_i\n0.0,10.0,300.5\n24.0,20.0,310.0\n48.0,30.0,\n"
    assert "Kept 3 of 4 rows" in result.stderr
    file.write_text(result.stdout)
    assert CliRunner().invoke(app, [str(file)]).stdout == result.stdout
