#!/usr/bin/env bash
# Run a command beside a real Slurm of one node, which lives only as long as the command:
#
#     sudo tests/slurm/with-slurm.sh .venv/bin/pytest tests/slurm
#
# For Debian 12, as root. The packages are unpacked, not installed. The daemons have a private
# network with loopback alone, and private mounts and process ids: nothing can reach them, and
# they end with this script. SLURM_PACKAGES names a folder that keeps the packages for next time.
set -euo pipefail

if [[ ${1-} != --inside ]]; then
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    chmod 755 "$state"
    packages=${SLURM_PACKAGES:-$state/packages}
    mkdir -p "$packages"
    if ! compgen -G "$packages/slurmctld_*.deb" >/dev/null; then
        (cd "$packages" && apt-get download slurmctld slurmd slurm-client slurm-wlm-basic-plugins \
            munge libmunge2 libhwloc15 libnuma1 liblua5.1-0)
    fi
    for package in "$packages"/*.deb; do dpkg-deb --extract "$package" "$state/root"; done
    unshare --net --pid --mount-proc --kill-child bash "$0" --inside "$state" "$@"
    exit
fi

trap "exit 1" INT TERM # the first process of a namespace is deaf to them otherwise
state=$2
shift 2
libraries=$(dirname "$state"/root/usr/lib/*/slurm-wlm)
node=$(hostname --short)
export PATH=$state/root/usr/bin:$state/root/usr/sbin:$PATH
export LD_LIBRARY_PATH=$libraries:$libraries/slurm-wlm
export SLURM_CONF=$state/slurm.conf
# The tests submit jobs only where this is set, and so never to a cluster that others use.
export PHASEID_TEST_SLURM=1

ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, glibc resolves no address

mkdir "$state/controller" "$state/node"
echo CgroupPlugin=cgroup/v1 >"$state/cgroup.conf"
: >"$state/plugstack.conf"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
PluginDir=$libraries/slurm-wlm
PlugStackConfig=$state/plugstack.conf
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
LaunchParameters=disable_send_gids
KillWait=5
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=$node Default=YES State=UP
END

mungekey --create --keyfile="$state/munge.key"
munged --socket="$state/munge.socket" --key-file="$state/munge.key" --pid-file="$state/munge.pid" \
    --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld-wlm -D >"$state/slurmctld.log" 2>&1 &
slurmd-wlm -D -d "$state/root/usr/sbin/slurmstepd-wlm" >"$state/slurmd.log" 2>&1 &

while ((SECONDS < 30)); do
    if [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; then
        sinfo --version
        "$@"
        exit
    fi
    sleep 0.5
done
echo "Slurm did not start." >&2
tail "$state"/*.log >&2
exit 1
