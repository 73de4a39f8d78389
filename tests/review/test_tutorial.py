import re
import shlex
import shutil

import pytest

from tests.docs import ROOT

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.mark.slow
def test_the_tutorials_commands_make_the_whole_round(
    ecgmon, review, browser, tmp_path, monkeypatch
):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    (tmp_path / "slower.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])

    printed = ""
    for line in re.findall(r"^ecgmon (.*)", text, re.MULTILINE):
        command, *arguments = shlex.split(line)
        if command == "review":
            with browser.new_page() as page:
                page.goto(review(*arguments))
                page.select_option("#kind-filter", "my_af")
                with page.expect_response("**/judge"):
                    page.keyboard.press("t")
                expect(page.locator("#tally")).to_contain_text("1 of")
        else:
            result = ecgmon(command, *arguments)
            assert result.returncode == 0, result.stderr
            printed += result.stdout

    assert re.search(r"\| my_af +\| +\d+ \| +1 \| +0 \|.* 100.0 \| 20.7 to 100.0 \|", printed)
    for title in ("Judgements", "MY_AF, in %", "af_episode_se in %", "slower.toml against default"):
        assert title in printed
    assert all((tmp_path / name).is_file() for name in ("sweep.png", "judged/af.jdg"))
