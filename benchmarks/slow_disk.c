/* Preloaded into the service, this makes every flush take as long as a tired SD card's. */
#include <sys/syscall.h>
#include <unistd.h>

#define STALL_US 500000

int fsync(int descriptor)
{
    usleep(STALL_US);
    return (int)syscall(SYS_fsync, descriptor);
}

int fdatasync(int descriptor)
{
    return fsync(descriptor);
}
