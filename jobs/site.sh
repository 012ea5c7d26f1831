# shellcheck shell=bash
# All that depends on your cluster. Edit it, and `source jobs/site.sh` before you submit. Every job reads it again.

# The modules that vadose was built with.
# module load gcc openmpi hdf5

# sbatch takes these as defaults for its options.
# export SBATCH_PARTITION=compute
# export SBATCH_ACCOUNT=my-project

# The program, and how srun starts its ranks; `srun --mpi=list` shows the choices.
export VADOSE=${VADOSE:-vadose}
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}

# SLURM runs a copy of each script, which finds this folder by this variable.
VADOSE_JOBS=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")" && pwd)
export VADOSE_JOBS
