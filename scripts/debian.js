import { existsSync } from 'node:fs';
import { isOnPath, succeeds } from './shell.js';

/** Each Debian package that the project uses, with a command that shows it is there. */
export const DEBIAN_PACKAGES = {
  iverilog: 'iverilog',
  verilator: 'verilator',
  yosys: 'yosys',
  'qemu-user': 'qemu-riscv32',
  'gcc-riscv64-unknown-elf': 'riscv64-unknown-elf-gcc',
  'gcc-mips-linux-gnu': 'mips-linux-gnu-gcc',
  'gcc-arm-none-eabi': 'arm-none-eabi-gcc',
  'gcc-sparc64-linux-gnu': 'sparc64-linux-gnu-gcc',
  'nextpnr-ice40': 'nextpnr-ice40',
  chromium: 'chromium',
  slurmctld: 'slurmctld',
  slurmd: 'slurmd',
  'slurm-client': 'sbatch',
  munge: 'munge',
  iproute2: 'ip',
  make: 'make',
  'g++': 'g++',
};

/** Daemons are not on a user's PATH. */
function isInstalled(command) {
  return isOnPath(command) || existsSync(`/usr/sbin/${command}`);
}

/** The words that run a command as root with no question asked, if there are any. */
function asRoot() {
  if (process.getuid?.() === 0) return [];
  return succeeds(['sudo', '-n', 'true'], { stdio: 'ignore' }) ? ['sudo', '-n'] : undefined;
}

export function installCommand(packages) {
  return `sudo apt-get update && sudo apt-get install ${packages.join(' ')}`;
}

/** Installs those of `packages` that are missing, where it may. Returns the ones that are still missing. */
export function installDebianPackages(packages) {
  const missing = () => packages.filter((name) => !isInstalled(DEBIAN_PACKAGES[name]));
  const root = missing().length > 0 && isOnPath('apt-get') && asRoot();
  if (root) {
    const apt = [...root, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
    console.error(`Installing ${missing().join(', ')}`);
    // One broken source fails the update, though the others may have all that is needed.
    succeeds([...apt, 'update']);
    succeeds([...apt, 'install', '--yes', '--no-install-recommends', ...missing()]);
  }
  return missing();
}
