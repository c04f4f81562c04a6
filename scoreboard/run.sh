#!/usr/bin/env bash
# Every published result: `scoreboard/run.sh [NAME ...]`. Each resumes from results/NAME.
set -euo pipefail
cd "$(dirname "$0")/.."

zipkin=$(printf -- '--config %s ' scoreboard/problems/zipkin-*.toml)
baselines="--algo mlp-ppo --algo mlp-dqn --algo reorder-ppo --algo q-learning --algo fit-and-solve"
declare -A flags=(
    [ladder]="--algo ppo --algo dqn $baselines --steps 100000 --seeds 5"
    [truck]="--suite truck --algo ppo --algo mlp-ppo --steps 2000000 --seeds 5"
    [hard]="--suite hard --algo dcl --seeds 5"
    [hard-million]="--suite hard --algo ppo --algo dqn --algo mlp-ppo --steps 1000000 --seeds 5"
    [hidden]="--suite hidden --steps 1000000 --seeds 5"
    [hidden-free]="--suite hidden --algo reorder-ppo --steps 1000000 --seeds 5"
    [family]="--suite family --algo ppo --seeds 5"
    [family-mlp]="--suite family --algo reorder-ppo --algo mlp-ppo --steps 1000000 --seeds 5"
    [haijema-minner]="--suite haijema-minner --only life-3 --algo dcl --seeds 1"
    [zipkin]="$zipkin --algo dcl --seeds 5"
    [slow-mover]="--config scoreboard/problems/slow-mover.toml --algo ppo --algo dqn --seeds 5"
)

for name in ${@:-${!flags[@]}}; do
    cyclic-inv benchmark ${flags[$name]} --out "results/$name"
    python scoreboard/tables.py "results/$name"
done
