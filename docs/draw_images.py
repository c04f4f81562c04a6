"""Redraws the pictures in docs/images, except the scoreboard's: `python docs/draw_images.py`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import RegretInfo, SSPolicy, backtest, evaluate, plots, solve
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.baselines.paper.drawings import draw_figures
from cyclic_inv_env.baselines.paper.study import reproduce

IMAGES = Path(__file__).parent / "images"


def animation() -> None:
    env = gym.make("CyclicInventory-v0", render_mode="rgb_array", demand={"mean": 15, "cv": 0.25})
    policy, frames = solve(env.unwrapped.problem).policy, []
    observation, _ = env.reset(seed=3)
    for _ in range(30):
        observation, *_ = env.step(policy(observation))
        frames.append(Image.fromarray(env.render()))
    durations = [250] * (len(frames) - 1) + [2500]
    frames[0].save(
        IMAGES / "episode.gif", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )


def gallery() -> None:
    problem, rng = Problem(), np.random.default_rng(0)
    best, rule = solve(problem), SSPolicy(problem, 14, 45)
    env = RegretInfo(gym.make("CyclicInventory-v0"))
    observation, regrets = env.reset(seed=0)[0], []
    for _ in range(200):
        observation, *_, info = env.step(rule(observation))
        regrets.append(info["regret"])
    demands = rng.choice(len(problem.demand_pmf()), 30, p=problem.demand_pmf())
    with saved_axes(IMAGES / "plots.png", 4, 2, (12, 14)) as axes:
        plots.plot_policy(best, axes[0])
        plots.plot_g(best, 0, axes[1])
        plots.plot_values(best, axes[2])
        plots.plot_distribution(evaluate(problem, best.policy), axes[3])
        plots.plot_agent(problem, rule, axes[4])
        plots.plot_regret_map(problem, rule, axes[5])
        plots.plot_trajectory(problem, backtest(problem, rule, demands), axes[6])
        plots.plot_cumulative_regret(regrets, axes[7], label="(s, S) = (14, 45)")


def screenshot() -> None:
    command = [sys.executable, "-m", "cyclic_inv_env", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1600, "height": 860})
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                page.get_by_text("19.68%").wait_for()
                page.screenshot(path=IMAGES / "explore.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    screenshot()
    animation()
    gallery()
    draw_figures(reproduce(), IMAGES)
    (IMAGES / "figure-2-text.png").unlink()
