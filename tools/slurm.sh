#!/usr/bin/env bash
# Runs the Slurm guide of vignettes/long-runs.Rmd on a real Slurm of one node, which it starts on
# loopback and stops afterwards. It needs root and Debian, so use a container or a virtual machine.
# With the argument --installed, it takes the matern3 that R finds and builds none.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
[ "$(id -u)" = 0 ] || fail "Slurm's daemons need root."
if ! have slurmctld || ! have slurmd || ! have sbatch || ! have munged; then
  apt_install slurmctld slurmd slurm-client munge
fi
if [ "${1:-}" != --installed ]; then install_matern3; fi

# The daemons listen at the address of the machine's own name.
node=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
[[ $address == 127.* ]] || fail "the name $(hostname) must stand for a loopback address in /etc/hosts."

scratch=$(mktemp -d)
chmod 755 "$scratch"
export SLURM_CONF="$scratch/slurm.conf"
daemons=()

stop_slurm() {
  if [ ${#daemons[@]} -gt 0 ]; then
    timeout 20 scancel --user=root || true
    kill "${daemons[@]}" || true
    wait
  fi
  rm -rf "$scratch"
}
trap stop_slurm EXIT

cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=$node($address)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
# A requeued job waits until its credential has expired.
AuthInfo=socket=$scratch/munge.socket,cred_expire=20
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=2
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=$address CPUs=4 RealMemory=8000
PartitionName=trial Nodes=$node Default=YES State=UP
CONF
mkdir "$scratch/state" "$scratch/spool" "$scratch/work"

start() {
  "$@" >"$scratch/$1.log" 2>&1 &
  daemons+=($!)
}

await() {
  for _ in $(seq 60); do
    if "$@"; then return; fi
    sleep 1
  done
  tail "$scratch"/*.log >&2
  fail "Slurm did not start."
}

node_is_idle() { [ "$(sinfo --noheader --format=%T)" = idle ]; }

mungekey --create --keyfile="$scratch/munge.key"
start munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
  --pid-file="$scratch/munged.pid" --seed-file="$scratch/munged.seed"
await test -S "$scratch/munge.socket"
start slurmctld -D
start slurmd -D -N "$node"
await node_is_idle

sinfo --version
trial="$PWD/tools/slurm.R"
guide="$PWD/vignettes/long-runs.Rmd"
(cd "$scratch/work" && Rscript "$trial" "$guide") || {
  tail -n 20 "$scratch"/*.log >&2
  fail "the trial failed."
}
