"""The channels that ``--channel`` can name."""

from qcftp_qiskit.planning.channels.accepted_moves import DaviesJump, Metropolis
from qcftp_qiskit.planning.channels.davies import DenseDavies, LocalDavies
from qcftp_qiskit.planning.channels.protocol import Channel

CHANNELS: dict[str, type[Channel]] = {
    channel.name: channel for channel in (Metropolis, DaviesJump, LocalDavies, DenseDavies)
}
