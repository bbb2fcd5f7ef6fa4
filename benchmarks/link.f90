! The Fortran half of benchmarks/link.py. For each "call count" that it reads, it makes that call so
! many times and prints the seconds taken, by the clock and by the CPU.
program link
  use hsl_mi35_double
  implicit none
  integer, parameter :: n = 5, nz = 2*n - 1
  type(mi35_control) :: control
  type(mi35_info) :: info
  type(mi35_keep) :: keep
  integer :: ptr(n + 1), row(nz), iparam(100), iwrk(3*n), ierror, k, count, status
  integer(8) :: started, ended, rate
  double precision :: val(nz), auf(nz), alf(nz), b(n), x(n), rparam(100), rwrk(3*n), ferr(1), berr(1)
  double precision :: cpu_started, cpu_ended
  character(20) :: name

  ptr = [(2*k - 1, k=1, n), 2*n]
  row = [(k/2 + 1, k=1, nz)]
  val = -1
  val(1::2) = 3
  b = 1
  iparam = 0
  iparam(3:4) = 3*n
  ierror = 0
  do
    read (*, *, iostat=status) name, count
    if (status /= 0) exit
    call mi35_factorize(n, n, ptr, row, val, 2, 2, keep, control, info)
    auf = val
    call dsskyf(n, auf, ptr, nz, iparam, rparam, iwrk, rwrk, ierror)
    call cpu_time(cpu_started)
    call system_clock(started, rate)
    do k = 1, count
      select case (name)
      case ('mi35_solve')
        call mi35_solve(.false., n, keep, b, x, info)
      case ('mi35_factorize')
        call mi35_factorize(n, n, ptr, row, val, 2, 2, keep, control, info)
      case ('dsskys')
        x = b
        call dsskys(n, auf, ptr, nz, x, n, 1, iparam, rparam, iwrk, rwrk, ierror)
      case ('duskyx')
        call duskyx(n, val, auf, ptr, nz, val, alf, ptr, nz, b, n, x, n, ferr, berr, 1, &
                    iparam, rparam, iwrk, rwrk, ierror)
      end select
    end do
    call system_clock(ended)
    call cpu_time(cpu_ended)
    if (info%flag /= 0 .or. ierror /= 0) error stop 'a call failed'
    print *, dble(ended - started)/rate, cpu_ended - cpu_started
    flush (6)
  end do
end program link
