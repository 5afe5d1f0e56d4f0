# packaging/build-rpm builds the binary and stages the files. This only packs them.
%global debug_package %{nil}
%global __os_install_post %{nil}
%global _build_id_links none

Name:           faceplate
Version:        %{faceplate_version}
Release:        1
Summary:        Turns a Crystalfontz character LCD into a server's front panel
License:        MIT OR Apache-2.0
Group:          System/Monitoring
Packager:       faceplate maintainers <maintainers@faceplate.invalid>
Requires(post): systemd
Requires(post): coreutils
Requires(preun): systemd
Requires(preun): coreutils
Requires(postun): coreutils
Recommends:     dbus
Recommends:     ipmitool
Recommends:     polkit
Recommends:     smartmontools
Recommends:     systemd-udev

%description
Shows status pages and names failed parts on a Crystalfontz CFA533, CFA63x,
CFA735 or CFA835, with a keypad menu, 1-Wire temperatures, fail-safe fan
control, a watchdog and Prometheus metrics.

%install
cp -a "%{staged_files}/." "%{buildroot}"

# In each script, $1 is the number of versions that will be installed once rpm has finished.
%post
systemd-sysusers faceplate.conf

# An upgrade enables nothing that the admin has disabled.
if [ "$1" -eq 1 ]; then
    systemctl --quiet --no-reload enable faceplate.service faceplate-health.timer || :
fi
[ -d /run/systemd/system ] || exit 0

# For a module that is already plugged in.
if [ -S /run/udev/control ]; then
    udevadm control --reload || :
    udevadm trigger --action=change --subsystem-match=tty --sysname-match='ttyUSB*' --sysname-match='ttyACM*' || :
fi
systemctl daemon-reload || :

if [ "$1" -eq 1 ]; then
    systemctl start faceplate.service faceplate-health.timer || :
    exit 0
fi

# The old daemon has run all through the upgrade. It goes on if the new one would not start.
systemctl list-units --state=active --plain --no-legend --full faceplate.service 'faceplate@*.service' |
    while read -r unit _; do
        case "$unit" in
        faceplate@*) name=${unit#faceplate@} && config=/etc/faceplate/${name%%.service}.toml ;;
        *) config=/etc/faceplate/config.toml ;;
        esac
        if /usr/bin/faceplate check --config "$config" >/dev/null; then
            systemctl try-restart "$unit" </dev/null || :
        else
            echo "faceplate: the old version keeps running. Correct $config, then restart $unit." >&2
        fi
    done

%preun
[ "$1" -eq 0 ] || exit 0

# A clean stop disarms the module's watchdog.
if [ -d /run/systemd/system ]; then
    systemctl list-units --all --plain --no-legend --full faceplate.service 'faceplate@*.service' \
        faceplate-health.timer faceplate-health.service |
        while read -r unit _; do
            systemctl stop "$unit" </dev/null || :
        done
fi
systemctl --quiet --no-reload disable faceplate.service faceplate@.service faceplate-health.timer || :

# The user and /var/lib/faceplate stay.
%postun
if [ "$1" -eq 0 ] && [ -d /run/systemd/system ]; then
    rm -rf /run/faceplate.health
    systemctl daemon-reload || :
fi

%files
%dir /etc/faceplate
%config(noreplace) /etc/faceplate/config.toml
/usr/bin/faceplate
/usr/lib/systemd/system/faceplate*
/usr/lib/sysusers.d/faceplate.conf
/usr/lib/udev/rules.d/70-faceplate.rules
/usr/share/bash-completion/completions/faceplate
/usr/share/faceplate
/usr/share/fish/vendor_completions.d/faceplate.fish
/usr/share/polkit-1/rules.d/50-faceplate.rules
/usr/share/zsh/site-functions/_faceplate
%doc /usr/share/doc/faceplate
%doc /usr/share/man/man1/faceplate*
%license /usr/share/licenses/faceplate

%changelog
* Mon Dec 21 2026 faceplate maintainers <maintainers@faceplate.invalid> - 0.2.0-1
- First RPM. CHANGELOG.md lists the changes in each release.
