<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS: take data by UDP, and not through shared memory. A node that opens the shared memory
     of a busy, stopped or dead program waits up to a second for it, and sends nothing meanwhile.
     That is long enough to disarm the vehicle. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="udp" is_default_profile="true">
      <rtps>
        <defaultUnicastLocatorList>
          <locator><udpv4><address>0.0.0.0</address></udpv4></locator>
        </defaultUnicastLocatorList>
      </rtps>
    </participant>
  </profiles>
</dds>
