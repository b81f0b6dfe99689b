#!/usr/bin/env bash
# Runs a command so that its ROS traffic stays on this host: DDS multicasts on every interface.
#
# usage: isolated.sh COMMAND...
set -euo pipefail

namespace=(unshare --net)
((EUID == 0)) || namespace+=(--map-root-user)
PATH=$PATH:/usr/sbin:/sbin

if "${namespace[@]}" ip link set lo up 2>/dev/null; then
    exec "${namespace[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$@"
fi

echo "No network namespace can be made here, so DDS is configured for loopback only." >&2
profile=$(realpath "$(dirname "$0")/../config/fastdds_loopback.xml")
export FASTDDS_DEFAULT_PROFILES_FILE=$profile FASTRTPS_DEFAULT_PROFILES_FILE=$profile
export RMW_IMPLEMENTATION=rmw_fastrtps_cpp ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT
unset ROS_DISCOVERY_SERVER ROS_STATIC_PEERS ROS_LOCALHOST_ONLY
exec "$@"
